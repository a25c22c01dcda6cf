"""Methods that step on all rows at once."""
