# A small bivariate run that takes a few seconds.
name: smoke_bi
seed: 1
replicates: 2
method: abc
data:
  law:
    alpha: 1.7
    weights: [0.6, 0.4]
    angles: [pi/4, pi]
  n: 200
  seed: 1
model:
  family: spectral
  dimension: 2
  k: 2
  dirichlet: 1
  priors:
    alpha: {uniform: [1, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
summary:
  name: S6
  over: S1
  projections: 5
sampler:
  particles: 300
  epsilon: adaptive
  final_epsilon: 5
  proposal: adaptive
