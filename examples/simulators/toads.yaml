# 66 simulated toads, seen on each of 63 days. For your own, write data: {file: toads.csv}.
data:
  law: {alpha: 1.7, gamma: 35, p0: 0.6}
  n: 63
model:
  simulator: move
  priors: {alpha: [1, 2], gamma: [0, 100], p0: [0, 0.9]}
summary: {function: displacements, learn: true}
method: abc
sampler: {max_simulations: 10000}
