# Table 1's S5 at its limit: an adaptive sampler lowers ε until the particles can follow no further.
name: uni_s5_limit
seed: 1
replicates: 4
method: abc
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10, delta: 10}
  n: 200
  seed: 1
  standardise: true
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [0, 300]}
    delta: {uniform: [-300, 300]}
summary: S5
sampler:
  particles: 500
  epsilon: adaptive
  ess_kept: 0.5
  proposal: adaptive
  rejection_quantile: 0.98
  max_simulations: 600000
