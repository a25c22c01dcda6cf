"""A file for each family of test problems."""
