"""Row methods."""
