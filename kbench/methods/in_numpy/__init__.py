"""The built-in methods in NumPy, at their textbook costs: what `implementation: numpy` runs.

Each takes its parameters, spectra and partitions from the method's own set-up, so only the steps differ.
"""
