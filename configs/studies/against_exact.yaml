# How close the approximate posteriors of one column come to the exact one, over laws drawn from the priors.
name: against_exact
data: {law: prior, sets: 30}
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {log_uniform: [0.1, 10]}
    delta: {uniform: [-10, 10]}
sweep:
  data.n: [200, 2000]
  method: [abc, ecf]
