# Figure 4's projection estimate on 80 directions.
name: fx_aud_eur_grid80
seed: 1
replicates: 1
method: grid
data:
  rates: [AUD, EUR]
  returns: log
sampler:
  directions: 80
