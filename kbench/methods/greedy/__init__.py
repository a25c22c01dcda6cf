"""Greedy and selective methods."""
