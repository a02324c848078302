"""An automatic closed chamber."""
