"""Stable laws in several dimensions: discrete spectral measures, and elliptical laws."""
