# The paper's multivariate claim, on Table 2's law with two masses: which summary should S6 take, and along how many
# projections? Every cell gets the same sampler and the same budget.
name: projection_ranking
method: abc
data:
  law: {alpha: 1.7, weights: [0.6, 0.4], angles: [pi/4, pi]}
  n: 200
  sets: 20
model:
  family: spectral
  k: 2
  priors:
    alpha: {uniform: [0.3, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
sampler:
  particles: 500
  epsilon: adaptive
  ess_kept: 0.7
  proposal: adaptive
  max_simulations: 200000
sweep:
  summary:
    - {name: S6, over: S1, projections: 2}
    - {name: S6, over: S1, projections: 5}
    - {name: S6, over: S1, projections: 10}
    - {name: S6, over: S1, projections: 20}
    - {name: S6, over: S2, projections: 5}
    - {name: S6, over: S3, projections: 5}
    - {name: S6, over: S4, projections: 5}
    - {name: S6, over: S5, projections: 5}
