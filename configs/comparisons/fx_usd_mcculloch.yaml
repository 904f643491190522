# Table 4's quantile estimate for USD.
name: fx_usd_mcculloch
seed: 1
replicates: 1
method: mcculloch
data:
  rates: USD
  returns: log
