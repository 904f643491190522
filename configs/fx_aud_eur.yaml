# Figure 4: AUD and EUR per pound with three masses, with the paper's sampler and a free scale.
name: fx_aud_eur
seed: 1
replicates: 10
method: abc
data:
  rates: [AUD, EUR]
  returns: log
  standardise: true
model:
  family: spectral
  dimension: 2
  k: 3
  dirichlet: 1
  priors:
    alpha: {uniform: [0, 2]}
    mu: {normal: [0, 0.005]}
    scale: {log_uniform: [5e-4, 5e-2]}
summary:
  name: S6
  over: S1
  projections: 20
sampler:
  particles: 1000
  draws: 1
  epsilon: paper
  proposal: paper
  rejection_quantile: 0.9
