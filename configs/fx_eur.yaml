# Table 4: daily returns of EUR per pound, from the ECB's reference rates, with the paper's sampler.
# The data are standardised, since the proposal's unit steps are hundreds of times their scale.
name: fx_eur
seed: 1
replicates: 10
method: abc
data:
  rates: EUR
  returns: log
  standardise: true
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [1e-5, 1]}
    delta: {uniform: [-1, 1]}
summary: S1
sampler:
  particles: 1000
  draws: 1
  epsilon: paper
  proposal: paper
  rejection_quantile: 0.9
