# The exact posterior for Table 2's design with 3 masses.
name: bi_k3_exact
seed: 1
replicates: 4
method: exact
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
    alpha: {uniform: [0.3, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
sampler:
  particles: 1000
