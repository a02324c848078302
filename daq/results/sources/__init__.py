"""Each kind of source, behind the one interface in `day`."""
