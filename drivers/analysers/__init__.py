"""Gas analysers. Each module is the driver of its name, and offers its settings as SETTINGS."""
