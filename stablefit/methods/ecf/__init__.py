"""Method `ecf`: the quasi-posterior of the empirical characteristic function."""
