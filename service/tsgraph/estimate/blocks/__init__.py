"""The refined method's blocks, and their number."""
