"""Putting answers on a terminal."""
