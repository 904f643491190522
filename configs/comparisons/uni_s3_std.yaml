# Table 1's S3, on data standardised by their median and interquartile range.
name: uni_s3_std
seed: 1
replicates: 10
method: abc
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10, delta: 10}
  n: 200
  seed: 1
  standardise: true
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [0, 300]}
    delta: {uniform: [-300, 300]}
summary: S3
sampler:
  particles: 1000
  draws: 1
  epsilon: paper
  proposal: paper
  rejection_quantile: 0.9
  # The ESS dips for dozens of stages while the far parts of the prior die out, then recovers.
  stopping: {patience: 50}
