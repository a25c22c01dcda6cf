"""Block methods."""
