"""Simulation studies: many data sets and settings, scored against the truth and the exact posterior."""
