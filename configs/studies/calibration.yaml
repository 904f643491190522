# Simulation-based calibration for one column: each data set has a law of its own, drawn from the priors.
name: calibration
data: {law: prior, n: 200, sets: 200}
model:
  priors:
    alpha: {uniform: [0.3, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {log_uniform: [0.1, 10]}
    delta: {uniform: [-10, 10]}
against_exact: false
sweep:
  method: [exact, abc]
