"""The config language: YAML with lines, arithmetic, sweeps, sections, overrides and the schema."""
