"""Families of laws with priors on their parameters. `base.py` has the interface, and `families.py` the table."""
