# A small study that takes a few seconds.
name: smoke_study
data:
  law: {alpha: 1.5, beta: 0.5}
  n: 100
  sets: 6
sweep:
  method: [exact, mle, mcculloch]
