"""Rows that arrive after a fit: read by the fit's own rules, checked against its history, and added to its end."""
