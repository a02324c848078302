"""Taking live records to the database, by way of the spool while it is away."""
