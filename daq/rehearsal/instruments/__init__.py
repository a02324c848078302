"""A simulator for each device of a site. The files are named as in `drivers`."""
