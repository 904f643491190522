# Table 4's maximum likelihood estimate for AUD.
name: fx_aud_mle
seed: 1
replicates: 1
method: mle
data:
  rates: AUD
  returns: log
