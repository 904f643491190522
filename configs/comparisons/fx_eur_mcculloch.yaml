# Table 4's quantile estimate for EUR.
name: fx_eur_mcculloch
seed: 1
replicates: 1
method: mcculloch
data:
  rates: EUR
  returns: log
