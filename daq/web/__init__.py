"""The running service's HTTP face."""
