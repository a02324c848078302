"""Results: a function of stored readings, the journal and the site file, and of nothing else."""
