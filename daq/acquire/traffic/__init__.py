"""What passes on the lines, as transcripts."""
