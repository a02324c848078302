"""The service. Data runs one way: site, acquire, store, results, and then the faces."""
