# Table 4's quantile estimate for CNY.
name: fx_cny_mcculloch
seed: 1
replicates: 1
method: mcculloch
data:
  rates: CNY
  returns: log
