"""A ventilated barn."""
