# Table 4's maximum likelihood estimate for CNY.
name: fx_cny_mle
seed: 1
replicates: 1
method: mle
data:
  rates: CNY
  returns: log
