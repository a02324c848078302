"""Whether the rig was sound. It lies below the rows, since they are flagged by it."""
