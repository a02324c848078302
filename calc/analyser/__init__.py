"""An analyser's errors, and how they are undone. Concentrations are mole fractions."""
