"""From separate readings to functions of time, and their means."""
