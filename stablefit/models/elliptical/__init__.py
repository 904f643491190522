"""The elliptical (sub-Gaussian) law."""
