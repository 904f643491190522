# Written by stablefit, with every default filled in. Running it repeats the run.
name: fx_aud_eur_tuned
seed: 1
replicates: 10
method: abc
data:
  returns: log
  rates: [AUD, EUR]
  standardise: true
model:
  family: spectral
  dimension: 2
  k: 3
  parameterization: S1
  priors:
    alpha:
      uniform: [0.3, 2.0]
    scale:
      log_uniform: [0.0, .inf]
    mu1:
      uniform: [-.inf, .inf]
    mu2:
      uniform: [-.inf, .inf]
  dirichlet: 1.0
summary: {name: efficient, over: S1, projections: 20, ridge: 0.01}
sampler:
  particles: 5000
  draws: 1
  epsilon: adaptive
  final_epsilon: null
  ess_kept: 0.02
  proposal: adaptive
  concentration: 20.0
  rejection_quantile: 0.97
  stopping: {ess_floor: 0.2, arm_after: 10, patience: 5}
  max_simulations: null
  max_seconds: null
  adjust: true
  iterations: 100000
  burn_in: 10000
  directions: 40
