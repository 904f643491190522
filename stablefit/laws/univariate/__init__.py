"""The stable law on the line: parameterizations, simulation, density and quantiles."""
