"""Matrices written as text."""
