# Table 1's S1, with 20 simulations for each particle.
name: uni_s1_p20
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
    gamma: {uniform: [0, 300]}
    delta: {uniform: [-300, 300]}
summary: S1
sampler:
  particles: 1000
  draws: 20
  epsilon: paper
  proposal: paper
  rejection_quantile: 0.9
