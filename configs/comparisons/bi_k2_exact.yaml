# The exact posterior for Table 2's design with 2 masses.
name: bi_k2_exact
seed: 1
replicates: 4
method: exact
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
