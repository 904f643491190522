"""Many columns as one common factor times their loadings, plus residuals: y_t = mu + b_t (f_t - w · mu) + e_t."""
