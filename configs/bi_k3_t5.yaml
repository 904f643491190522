# Table 2: 3 masses, with the paper's settings and 5 random projections.
name: bi_k3_t5
seed: 1
replicates: 10
method: abc
data:
  law:
    alpha: 1.7
    weights: [0.3, 0.25, 0.45]
    angles: [pi/4, pi, 3*pi/2]
  n: 200
  seed: 1
model:
  family: spectral
  dimension: 2
  k: 3
  dirichlet: 1
  priors:
    alpha: {uniform: [0, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
summary:
  name: S6
  over: S1
  projections: 5
sampler:
  particles: 1000
  draws: 1
  epsilon: paper
  proposal: paper
  rejection_quantile: 0.9
