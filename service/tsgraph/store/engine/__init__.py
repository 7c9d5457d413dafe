"""Connections, the schema and its tables."""
