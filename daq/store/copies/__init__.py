"""Copies of the database: backups, restoring one, and moving a site."""
