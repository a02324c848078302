"""Whole studies, simulated into the files that a researcher would have."""
