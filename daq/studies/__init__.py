"""From a table, or from stored days, to the final tables of a study."""
