"""Compiled row operations and samplers."""
