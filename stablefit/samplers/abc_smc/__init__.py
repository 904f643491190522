"""The paper's likelihood-free sampler: sequential Monte Carlo with partial rejection control."""
