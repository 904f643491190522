# Table 3's design with 2 masses, with the efficient summary.
name: tri_k2_tuned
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
    alpha: {uniform: [0.3, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
summary: efficient
