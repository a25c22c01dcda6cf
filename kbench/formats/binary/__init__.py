"""Matrices in binary files and archives."""
