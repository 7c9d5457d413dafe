"""The database: tables, reads and writes."""
