# Written by stablefit, with every default filled in. Running it repeats the run.
name: bi_k2_t5
seed: 1
replicates: 10
method: abc
data:
  law:
    alpha: 1.7
    weights: [0.6, 0.4]
    angles:
    - [0.7853981633974483]
    - [3.141592653589793]
  n: 200
  seed: 1
  standardise: false
model:
  family: spectral
  dimension: 2
  k: 2
  parameterization: S1
  priors:
    alpha:
      uniform: [0.0, 2.0]
    scale: {fixed: 1.0}
    mu1:
      normal: [0.0, 1.0]
    mu2:
      normal: [0.0, 1.0]
  dirichlet: 1.0
summary: {name: S6, over: S1, projections: 5, ridge: 0.3}
sampler:
  particles: 1000
  draws: 1
  epsilon: paper
  final_epsilon: null
  ess_kept: 0.8
  proposal: paper
  concentration: 20.0
  rejection_quantile: 0.9
  stopping: {ess_floor: 0.2, arm_after: 10, patience: 5}
  max_simulations: null
  max_seconds: null
  adjust: false
  iterations: 100000
  burn_in: 10000
  directions: 40
