"""Carrying out a plan: jobs, the preflight, the pool and the cluster."""
