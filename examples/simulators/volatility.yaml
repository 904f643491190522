# Priddle and Drovandi's design: a short series in which only alpha and beta are unknown. Give a fixed parameter a range
# to estimate it too. Add --set method=exact for the exact posterior.
data:
  law: {alpha: 1.2, beta: 0.5}
  n: 50
model:
  simulator: simulate
  likelihood: log_likelihood
  priors: {alpha: [0.3, 2], beta: [-1, 1], gamma: 1, delta: 0, persistence: 1, shock: 0.2}
summary: {function: statistics, learn: true}
method: abc
sampler: {max_simulations: 20000}
