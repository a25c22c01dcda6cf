"""Dual methods."""
