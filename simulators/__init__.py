"""A physical world, and servers that show it in each device's real bytes.

Nothing here imports `calc`, and the constants are its own, so the truth is independent of the
calculations that it tests.
"""
