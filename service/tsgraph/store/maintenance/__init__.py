"""Backups, integrity checks, removal and roles."""
