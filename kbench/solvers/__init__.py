"""A file for each family of methods, and the one driver that runs them all."""
