"""An animal's heat, metabolism and predicted methane, and emission factors."""
