"""Units, gases, and figures with their uncertainty and flags."""
