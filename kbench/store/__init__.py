"""The SQLite store of an experiment."""
