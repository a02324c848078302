"""Each driver speaks to one kind of device, or reads one file format, and reports what it said."""
