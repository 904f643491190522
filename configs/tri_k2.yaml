# Table 3: two masses in three dimensions, with the paper's settings.
name: tri_k2
seed: 1
replicates: 10
method: abc
data:
  law:
    alpha: 1.7
    weights: [0.3, 0.7]
    angles: [[pi/4, pi], [pi/2, 3*pi/2]]
  n: 400
  seed: 1
model:
  family: spectral
  dimension: 3
  k: 2
  dirichlet: 1
  priors:
    alpha: {uniform: [0, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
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
