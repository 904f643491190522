# Table 4's maximum likelihood estimate for USD.
name: fx_usd_mle
seed: 1
replicates: 1
method: mle
data:
  rates: USD
  returns: log
