# How well the efficient summary recovers Table 2's law with three masses.
name: recovery_bi_k3
method: abc
data:
  law: {alpha: 1.7, weights: [0.3, 0.25, 0.45], angles: [pi/4, pi, 3*pi/2]}
  n: 200
  sets: 20
model:
  family: spectral
  k: 3
  priors:
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
# With a third mass the exact posterior costs several times as much as the fit.
against_exact: false
