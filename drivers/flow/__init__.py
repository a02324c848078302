"""Mass flow meters and controllers."""
