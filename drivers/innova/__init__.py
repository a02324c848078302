"""The INNOVA 1312 gas monitor and its 1309 multipoint sampler."""
