# Table 2's design with 2 masses, with the efficient summary.
name: bi_k2_tuned
seed: 1
replicates: 10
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
    alpha: {uniform: [0.3, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
summary: efficient
