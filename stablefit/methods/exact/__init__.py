"""Method `exact`: the posterior under the likelihood itself."""
