"""Results: a function of stored readings and the site file, and of nothing else."""
