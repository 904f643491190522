# Figure 3: 200 small samplers on Table 3's data and priors, each started from the prior and done in two seconds.
# On so small a budget, S4 finds the masses more often than S1. The ESS rule is off, so that all end at the same ε.
name: tri_k2_sphere
seed: 1
replicates: 200
method: abc
data:
  law:
    alpha: 1.7
    weights: [0.3, 0.7]
    angles: [[pi/4, pi], [pi/2, 3*pi/2]]
  n: 400
  seed: 1
model:
  family: spectral
  dimension: 3
  k: 2
  dirichlet: 1
  priors:
    alpha: {uniform: [0, 2]}
    mu: {normal: [0, 1]}
    scale: {fixed: 1}
summary:
  name: S6
  over: S4
  projections: 8
sampler:
  particles: 180
  epsilon: [100, 30, 18, 13, 10, 8, 6.5, 5.5, 4.5, 4, 3.5, 3]
  proposal: {alpha: 0.03, phi1_1: 0.15, phi1_2: 0.15, phi2_1: 0.15, phi2_2: 0.15, mu1: 0.03, mu2: 0.03, mu3: 0.03}
  rejection_quantile: 0.95
  stopping: {ess_floor: 0}
