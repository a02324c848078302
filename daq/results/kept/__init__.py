"""Finished days, kept in the database for as long as nothing that they rest on changes."""
