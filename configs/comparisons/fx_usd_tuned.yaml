# Table 4's USD, with the efficient summary.
name: fx_usd_tuned
seed: 1
replicates: 10
method: abc
data:
  rates: USD
  returns: log
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [1e-5, 1]}
    delta: {uniform: [-1, 1]}
summary: efficient
