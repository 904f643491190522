"""The config's schema and its YAML, and a config resolved into an experiment."""
