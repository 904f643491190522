# Table 4's maximum likelihood estimate for JPY.
name: fx_jpy_mle
seed: 1
replicates: 1
method: mle
data:
  rates: JPY
  returns: log
