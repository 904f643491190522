# Written by stablefit, with every default filled in. Running it repeats the run.
name: bi_k3_exact
seed: 1
replicates: 4
method: exact
data:
  law:
    alpha: 1.7
    weights: [0.3, 0.25, 0.45]
    angles:
    - [0.7853981633974483]
    - [3.141592653589793]
    - [4.71238898038469]
  n: 200
  seed: 1
  standardise: false
model:
  family: spectral
  dimension: 2
  k: 3
  parameterization: S1
  priors:
    alpha:
      uniform: [0.3, 2.0]
    scale: {fixed: 1.0}
    mu1:
      normal: [0.0, 1.0]
    mu2:
      normal: [0.0, 1.0]
  dirichlet: 1.0
summary: {name: efficient, over: S1, projections: 20, ridge: 0.01}
sampler:
  particles: 1000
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
