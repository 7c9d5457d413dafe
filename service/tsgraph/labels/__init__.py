"""Names for blocks and clades, from the nodes' text."""
