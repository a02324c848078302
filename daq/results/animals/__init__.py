"""What each animal did in each day of its stay: its gases, feed, milk and energy."""
