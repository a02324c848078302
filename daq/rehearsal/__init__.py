"""Running a site against simulators built from its own site file."""
