"""Getting readings from devices, and handing them on as records."""
