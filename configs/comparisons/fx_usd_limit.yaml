# Table 4's USD, with S1 at its limit: an adaptive sampler lowers ε until the particles can follow no further.
name: fx_usd_limit
seed: 1
replicates: 2
method: abc
data:
  rates: USD
  returns: log
  standardise: true
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [1e-5, 1]}
    delta: {uniform: [-1, 1]}
summary: S1
sampler:
  particles: 500
  epsilon: adaptive
  ess_kept: 0.5
  proposal: adaptive
  rejection_quantile: 0.98
