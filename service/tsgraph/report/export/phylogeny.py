"""The tree and the distances in the formats of phylogeny programs: Newick, NEXUS and PHYLIP."""

import numpy as np

from tsgraph.results.twigs import twig_lengths
from tsgraph.results.view import FitView
from tsgraph.trees.newick import quoted, write_newick
from tsgraph.trees.tree import Tree


def newick(view: FitView, every_node: bool = False) -> str:
    """Each block is named by its number and its name. With `every_node` the tips are the nodes, named by their ids."""
    tree, blocks = view.fit.tree, _tip_names(view)
    clades = {v: name for v, name in view.user_names.items() if v >= tree.k}
    if not every_node:
        return write_newick(tree, blocks, clade_names=clades, support=view.branch_support)
    kept = view.fit.blocks >= 0
    n = int(kept.sum())
    return write_newick(
        whole_tree(view),
        view.graph.names.filter(kept),
        clade_names={n + v: name for v, name in (dict(enumerate(blocks)) | clades).items()},
        support={n + v: share for v, share in view.branch_support.items()},
    )


def whole_tree(view: FitView) -> Tree:
    """The tree whose n tips are the fitted nodes, each on its twig. Node v of the blocks' tree is here n + v."""
    fit, kept = view.fit, view.fit.blocks >= 0
    n = int(kept.sum())
    parent = np.concatenate([n + fit.blocks[kept], n + fit.tree.parent[:-1], [-1]], dtype=np.int64)
    return Tree(n, parent, np.concatenate([twig_lengths(fit)[kept], fit.tree.length]))


def nexus(view: FitView, every_node: bool = False) -> str:
    """The taxa and the unrooted tree."""
    taxa = view.graph.names.filter(view.fit.blocks >= 0) if every_node else _tip_names(view)
    labels = ("    " + quoted(taxa)).str.join("\n").item()
    return (
        f"#NEXUS\n\nBEGIN TAXA;\n  DIMENSIONS NTAX={len(taxa)};\n  TAXLABELS\n{labels}\n  ;\nEND;\n\n"
        f"BEGIN TREES;\n  TREE tsgraph = [&U] {newick(view, every_node)}\nEND;"
    )


def phylip(view: FitView) -> str:
    """The square matrix of estimated distances. Rows are named by block number, as a name has only ten characters."""
    rows = (f"{block:<10}" + " ".join(map(repr, row)) for block, row in enumerate(view.fit.distances.tolist()))
    return "\n".join([str(view.fit.k), *rows])


def _tip_names(view: FitView) -> list[str]:
    return [f"{block} {name}" for block, name in enumerate(view.block_names)]
