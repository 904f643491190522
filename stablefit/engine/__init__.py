"""Planning an experiment, running its replicates, and assembling what comes back."""
