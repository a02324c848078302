"""The reports that a study ends with: of an experiment, and of a batch."""
