"""Methods that step on columns too."""
