# Table 4's quantile estimate for JPY.
name: fx_jpy_mcculloch
seed: 1
replicates: 1
method: mcculloch
data:
  rates: JPY
  returns: log
