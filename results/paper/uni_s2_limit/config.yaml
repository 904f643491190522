# Written by stablefit, with every default filled in. Running it repeats the run.
name: uni_s2_limit
seed: 1
replicates: 4
method: abc
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10.0, delta: 10.0}
  n: 200
  seed: 1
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
      uniform: [0.0, 300.0]
    delta:
      uniform: [-300.0, 300.0]
  dirichlet: 1.0
summary: {name: S2, over: S1, projections: 20, ridge: 0.01}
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
  max_simulations: 600000
  max_seconds: null
  adjust: false
  iterations: 100000
  burn_in: 10000
  directions: 40
