"""Finding out what is on a port, and at which settings."""
