# Table 1's Buckle column, under the same priors as the other columns.
name: uni_buckle
seed: 1
replicates: 10
method: buckle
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
sampler:
  iterations: 100000
  burn_in: 10000
