"""Laws with their priors: how a row of parameters becomes simulated data."""
