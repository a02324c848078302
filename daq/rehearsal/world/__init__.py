"""The simulated barns, chambers and tubes of a site, and what its channels should read."""
