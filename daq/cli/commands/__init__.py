"""A file for each family of commands. They import as they run, so that `--help` is quick."""
