"""A site that is running: starting its parts, and stopping them."""
