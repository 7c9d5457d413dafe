"""A tiny graph file with an obvious answer."""

from itertools import combinations


def write_cliques(folder, name="cliques.csv", words=("apple", "birch", "cedar")):
    """Three cliques of six nodes, joined in a ring: 18 nodes and 48 edges."""
    rows = [(f"{word} {a}", f"{word} {b}") for word in words for a, b in combinations(range(6), 2)]
    rows += [(f"{words[i - 1]} 0", f"{words[i]} 1") for i in range(3)]
    path = folder / name
    path.write_text("source,target\n" + "".join(f"{a},{b}\n" for a, b in rows))
    return path
