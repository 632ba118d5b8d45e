"""The chip catalogue: TOML data with its sources, and the validated model."""
