"""Comparing groups, and fitting models."""
