"""The graph formats that are not tables."""
