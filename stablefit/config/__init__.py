"""Configs: parsing their YAML, validating them against the schema, and resolving them into an `Experiment`."""
