# How well the efficient summary recovers Table 3's law, which has no exact posterior. The data lie in a plane, and
# the true phi1_1 is the least that any direction in it has, so equal-tailed intervals for that angle often miss.
name: recovery_tri_k2
method: abc
data:
  law: {alpha: 1.7, weights: [0.3, 0.7], angles: [[pi/4, pi], [pi/2, 3*pi/2]]}
  n: 400
  sets: 20
model:
  family: spectral
  k: 2
  priors:
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
