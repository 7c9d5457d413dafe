"""From a graph to blocks, distances and a tree."""
