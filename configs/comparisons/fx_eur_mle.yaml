# Table 4's maximum likelihood estimate for EUR.
name: fx_eur_mle
seed: 1
replicates: 1
method: mle
data:
  rates: EUR
  returns: log
