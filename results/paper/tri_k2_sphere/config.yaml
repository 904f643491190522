# Written by stablefit, with every default filled in. Running it repeats the run.
name: tri_k2_sphere
seed: 1
replicates: 200
method: abc
data:
  law:
    alpha: 1.7
    weights: [0.3, 0.7]
    angles:
    - [0.7853981633974483, 3.141592653589793]
    - [1.5707963267948966, 4.71238898038469]
  n: 400
  seed: 1
  standardise: false
model:
  family: spectral
  dimension: 3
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
    mu3:
      normal: [0.0, 1.0]
  dirichlet: 1.0
summary: {name: S6, over: S4, projections: 8, ridge: 0.3}
sampler:
  particles: 180
  draws: 1
  epsilon: [100.0, 30.0, 18.0, 13.0, 10.0, 8.0, 6.5, 5.5, 4.5, 4.0, 3.5, 3.0]
  final_epsilon: null
  ess_kept: 0.8
  proposal: {alpha: 0.03, phi1_1: 0.15, phi1_2: 0.15, phi2_1: 0.15, phi2_2: 0.15,
    mu1: 0.03, mu2: 0.03, mu3: 0.03}
  concentration: 20.0
  rejection_quantile: 0.95
  stopping: {ess_floor: 0.0, arm_after: 10, patience: 5}
  max_simulations: null
  max_seconds: null
  adjust: false
  iterations: 100000
  burn_in: 10000
  directions: 40
