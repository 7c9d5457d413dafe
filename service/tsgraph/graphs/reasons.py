"""Why a node is left out of a fit."""

from enum import IntEnum


class Reason(IntEnum):
    """Stored by number: add members, never renumber them."""

    KEPT = 0
    ISOLATED = 1
    SMALL_COMPONENT = 2
    OTHER_MODE = 3
    NO_SHARED_NEIGHBOUR = 4
    BELOW_MIN_WEIGHT = 5
    OUTSIDE_IN_CORE = 6
    OUTSIDE_K_CORE = 7
    OUTSIDE_LARGEST_COMPONENT = 8
    NO_GIVEN_BLOCK = 9
    OUTSIDE_CLADE = 10

    @property
    def text(self) -> str | None:
        """The words in `memberships.reason`; None for a node that has a block."""
        return None if self is Reason.KEPT else self.name.lower().replace("_", " ")
