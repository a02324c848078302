"""Acquisition, the store and results, joined into things that run."""
