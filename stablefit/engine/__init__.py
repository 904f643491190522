"""Planning experiments, sharing out their jobs, and assembling what comes back."""
