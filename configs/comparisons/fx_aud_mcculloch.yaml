# Table 4's quantile estimate for AUD.
name: fx_aud_mcculloch
seed: 1
replicates: 1
method: mcculloch
data:
  rates: AUD
  returns: log
