# Which likelihood-free method comes closest to the exact posterior of Table 1's law, on the same budget?
# Each gets the paper's quantile summary S5, and learns from it.
name: method_ranking
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10, delta: 10}
  n: 200
  sets: 10
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [0, 300]}
    delta: {uniform: [-300, 300]}
summary: {name: S5, learn: true}
sweep:
  method: [abc, synthetic, rejection]
  sampler.max_simulations: [10000, 30000, 100000]
