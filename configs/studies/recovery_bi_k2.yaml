# How well Table 2's law with two masses is recovered, and how close each method comes to the exact posterior.
name: recovery_bi_k2
data:
  law: {alpha: 1.7, weights: [0.6, 0.4], angles: [pi/4, pi]}
  n: 200
  sets: 20
model:
  family: spectral
  k: 2
  priors:
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
sweep:
  method: [abc, ecf]
