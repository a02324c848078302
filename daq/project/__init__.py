"""All that a user can ask of a site. Each thing is here once, for every face to call."""
