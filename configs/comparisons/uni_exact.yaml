# The exact posterior for Table 1's data and priors.
name: uni_exact
seed: 1
replicates: 10
method: exact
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
