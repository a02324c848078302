"""Campbell Scientific loggers, over PakBus."""
