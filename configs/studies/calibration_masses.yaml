# Simulation-based calibration for three masses in the plane. Masses are numbered to match the truth after each fit,
# which draws the ranks of vague weights and angles towards the middle.
name: calibration_masses
data: {law: prior, n: 500, sets: 20}
model:
  family: spectral
  dimension: 2
  k: 3
  parameterization: S0
  priors:
    mu: {normal: [0, 1]}
    scale: {log_uniform: [0.1, 10]}
against_exact: false
