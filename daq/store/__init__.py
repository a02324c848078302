"""The database: plain tables, written in whole transactions."""
