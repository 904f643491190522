"""A model that the user defines by a simulator, priors, and perhaps a likelihood."""
