"""Methods `mle`, `mcculloch` and `grid`: point estimates with standard errors."""
