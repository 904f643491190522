"""Summary statistics: a batch of samples in, a batch of vectors out."""
