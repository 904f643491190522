"""What follows from a posterior: marginal summaries, warnings, model checks and risk."""
