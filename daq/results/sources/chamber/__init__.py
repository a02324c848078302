"""An open-circuit respiration chamber."""
