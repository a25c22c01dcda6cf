"""When a run ends, whether its last value can be trusted, and why it fell short."""
