"""Faults of the plumbing, found in the means of visits. Concentrations are mole fractions."""
