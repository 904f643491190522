"""Value at risk and expected shortfall, from a posterior."""
