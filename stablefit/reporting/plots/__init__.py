"""The plots of the report, of `Fit.plot` and of trace.png."""
