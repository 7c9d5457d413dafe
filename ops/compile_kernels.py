"""Fit small graphs, so that the compiled kernels are cached before the first real job."""

import tsgraph
from tsgraph.models.families import balanced_tree
from tsgraph.models.planted import plant

if __name__ == "__main__":
    graph = plant(balanced_tree(4), 1000, 20, theta_sigma=1.5, directed=True, seed=0).graph
    for options in ({}, {"side": "in"}, {"method": "paper"}):
        tsgraph.synthesis(graph, **options)
