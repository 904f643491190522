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
# Near alpha = 2 the posterior has long, thin arms, which the default number of particles can cover too thinly.
sampler: {particles: 5000}
