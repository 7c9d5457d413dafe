"""The options of a simulation. Importing this does not load the numerical stack."""

from typing import Literal, Self

from pydantic import Field, model_validator

from tsgraph.options import Options

Distribution = Literal["poisson", "bernoulli"]
Family = Literal["balanced", "random", "star", "multifurcating"]

DEFAULT_K = 16
DEFAULT_DEGREE = 50
NODES_PER_BLOCK = 200


class SimulateOptions(Options):
    """Everything that decides a simulated graph. Its tree comes from one of `family`, `newick` and `fit`."""

    family: Family | None = Field(
        None, description="Draw the tree from one of the paper's families. Default: balanced."
    )
    newick: str | None = Field(None, description="Take the tree from this Newick or NEXUS file.")
    fit: int | None = Field(None, description="Take the tree, nodes, blocks and degrees from this stored fit.")
    k: int | None = Field(None, ge=1, le=10**7, description=f"The tips of a family's tree. Default: {DEFAULT_K}.")
    tips: Literal["blocks", "nodes"] = Field("blocks", description="What the tree's tips stand for.")
    nodes: int | None = Field(None, ge=2, lt=2**31, description=f"Number of nodes. Default: {NODES_PER_BLOCK} a block.")
    degree: float | None = Field(
        None,
        gt=0,
        description=f"Expected mean degree, in and out together. Default: {DEFAULT_DEGREE}, or the fitted graph's, "
        "or with --tips nodes what the tree implies.",
    )
    edges: int | None = Field(None, ge=1, lt=2**31, description="Expected total weight, in place of --degree.")
    theta_sigma: float = Field(0, ge=0, le=10, description="Make degrees uneven: log-normal with this sigma.")
    directed: bool | None = Field(None, description="Give edges a direction. Default: only if the fitted graph has.")
    distribution: Distribution = Field("poisson", description="Edges as counts, or present or absent.")
    seed: int = Field(0, ge=0, lt=2**63, description="The same seed gives the same graph.")

    @model_validator(mode="after")
    def _agree(self) -> Self:
        if sum(source is not None for source in (self.family, self.newick, self.fit)) > 1:
            raise ValueError("The tree has one source: give only one of --family, --newick and --fit.")
        if self.degree is not None and self.edges is not None:
            raise ValueError("--degree and --edges say the same thing: give only one.")
        if self.k is not None and (self.newick is not None or self.fit is not None):
            raise ValueError("--k sizes a family's tree. A Newick file or a fit has its own: leave --k out.")
        if self.fit is not None and (self.nodes is not None or self.theta_sigma or self.tips == "nodes"):
            raise ValueError("A fit brings its own nodes and degrees: leave out --nodes, --theta-sigma and --tips.")
        if self.tips == "nodes" and (self.nodes is not None or self.theta_sigma):
            raise ValueError(
                "With --tips nodes the tree sets the nodes and degrees: leave out --nodes and --theta-sigma."
            )
        return self

    def expected_edges(self, nodes: int) -> float | None:
        """The total weight asked for, if any."""
        return self.edges if self.degree is None else nodes * self.degree / 2
