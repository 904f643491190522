# The exact posterior for Table 4's CNY.
name: fx_cny_exact
seed: 1
replicates: 2
method: exact
data:
  rates: CNY
  returns: log
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [1e-5, 1]}
    delta: {uniform: [-1, 1]}
