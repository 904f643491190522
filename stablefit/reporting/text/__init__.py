"""What the commands print about a fit and its risk figures."""
