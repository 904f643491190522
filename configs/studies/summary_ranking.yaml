# Which summary recovers Table 1's law? Every summary gets the same sampler and the same budget.
name: summary_ranking
method: abc
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10, delta: 10}
  n: 200
  sets: 20
  # At this scale, the fixed points of S3 and S4 would otherwise see only noise.
  standardise: true
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [0, 300]}
    delta: {uniform: [-300, 300]}
sampler:
  particles: 500
  epsilon: adaptive
  ess_kept: 0.5
  proposal: adaptive
  max_simulations: 100000
sweep:
  summary: [efficient, S1, S2, S3, S4, S5]
