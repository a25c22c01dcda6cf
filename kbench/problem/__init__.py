"""The kinds of problem, with their metrics and exact solutions."""
