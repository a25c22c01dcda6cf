"""From a config to a plan, from a plan to runs, from runs to a store."""
