"""Readers for matrix, graph and linear-program files."""
