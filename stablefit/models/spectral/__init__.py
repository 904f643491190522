"""Laws whose spectral measure is a few masses, or a few opposite pairs of them."""
