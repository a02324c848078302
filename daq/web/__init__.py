"""The HTTP face: of the running service, or of a database alone."""
