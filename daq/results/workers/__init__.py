"""Processes that calculate, so that all cores work and no reading waits."""
