"""Files in, and out again."""
