# Figure 4's data and three masses, with the efficient summary.
name: fx_aud_eur_tuned
seed: 1
replicates: 10
method: abc
data:
  rates: [AUD, EUR]
  returns: log
model:
  family: spectral
  k: 3
summary: efficient
# With the default number of particles, a replicate's weights can degenerate on these data.
sampler: {particles: 5000}
