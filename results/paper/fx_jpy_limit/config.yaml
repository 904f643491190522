# Written by stablefit, with every default filled in. Running it repeats the run.
name: fx_jpy_limit
seed: 1
replicates: 2
method: abc
data:
  returns: log
  rates: [JPY]
  standardise: true
model:
  family: univariate
  dimension: 1
  k: auto
  parameterization: S0
  priors:
    alpha:
      uniform: [1.1, 2.0]
    beta:
      uniform: [-1.0, 1.0]
    gamma:
      uniform: [1.0e-05, 1.0]
    delta:
      uniform: [-1.0, 1.0]
  dirichlet: 1.0
summary: {name: S1, over: S1, projections: 20, ridge: 0.01}
sampler:
  particles: 500
  draws: 1
  epsilon: adaptive
  final_epsilon: null
  ess_kept: 0.5
  proposal: adaptive
  concentration: 20.0
  rejection_quantile: 0.98
  stopping: {ess_floor: 0.2, arm_after: 10, patience: 5}
  max_simulations: null
  max_seconds: null
  adjust: false
  iterations: 100000
  burn_in: 10000
  directions: 40
