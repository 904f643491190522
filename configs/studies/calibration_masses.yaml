# Simulation-based calibration for the default method in the plane. Masses are numbered to match the truth after each
# fit, which draws the ranks of vague weights and angles towards the middle.
name: calibration_masses
data: {law: prior, n: 500, sets: 100}
model:
  family: spectral
  dimension: 2
  parameterization: S0
  priors:
    mu: {normal: [0, 1]}
    scale: {log_uniform: [0.1, 10]}
against_exact: false
sweep:
  model.k: [2, 3]
