"""What people enter, and its rules."""
