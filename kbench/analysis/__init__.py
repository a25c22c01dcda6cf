"""Spectra, rates, pavings and approximate kernels."""
