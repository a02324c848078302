"""What is known of the analysers: their walls, their gains, and their checks."""
