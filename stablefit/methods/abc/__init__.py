"""Method `abc`: the paper's likelihood-free sampler, with its summaries and the efficient ones."""
