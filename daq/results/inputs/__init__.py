"""Stored readings become the corrected signals that a balance takes."""
