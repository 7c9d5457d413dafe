"""The colours of the page and the figures."""

INK = "#1f2933"
MUTED = "#66727f"
FAINT = "#d5dae0"
ACCENT = "#2464b4"
ALERT = "#c8402f"
HEAT = "YlGnBu_r"

# Each is dark enough for small text on white, and differs most from its neighbours in the list.
GROUP_COLOURS = (
    *("#2464b4", "#c75b00", "#14805e", "#b02f7c", "#7d7400", "#6a47bd", "#c8362f"),
    *("#007d96", "#8f5a2b", "#42821f", "#8f2fa8", "#3f5873"),
)
RAMP = ("#e3b505", "#7fb24a", "#239b8c", "#2b6cb0", "#4b2a85")  # from low values to high
_NO_GROUP = "#4a5560"


def group_colour(group: int) -> str:
    """The colour of the group of this rank by size; grey for -1, the branches between groups."""
    return _NO_GROUP if group < 0 else GROUP_COLOURS[group % len(GROUP_COLOURS)]
