# A small univariate run that takes a few seconds.
name: smoke
seed: 1
replicates: 2
method: abc
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10, delta: 10}
  n: 200
  seed: 1
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [0, 50]}
    delta: {uniform: [-50, 50]}
summary: S1
sampler:
  particles: 300
  epsilon: adaptive
  final_epsilon: 1
  proposal: adaptive
