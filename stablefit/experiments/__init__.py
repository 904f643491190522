"""Configs, replicates, fits and the results folder."""
