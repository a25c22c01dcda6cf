"""Figures: what they share, and a file for each kind."""
