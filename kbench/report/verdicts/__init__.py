"""Verdicts on runs: published figures, claims, the scorecard and baselines."""
