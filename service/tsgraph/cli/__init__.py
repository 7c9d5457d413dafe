"""The `tsgraph` command."""
