# stablefit's methods beside pyABC and sbi, on Table 1's law. Every method gets the same statistics and budget.
name: rivals
data:
  law: {alpha: 1.7, beta: 0.9, gamma: 10, delta: 10}
  n: 200
  # sbi trains for 20 minutes on each data set.
  sets: 1
model:
  priors:
    alpha: {uniform: [1.1, 2]}
    beta: {uniform: [-1, 1]}
    gamma: {uniform: [0, 300]}
    delta: {uniform: [-300, 300]}
# `learn` is for stablefit's own methods. The peers get the statistics as they are.
summary: {function: quantiles, learn: true}
sweep:
  method: [abc, synthetic, rejection, {function: pyabc_smc}, {function: sbi_npe}, {function: pyabc_learned}]
  sampler.max_simulations: [10000, 100000]
