"""Methods `buckle` and `lombardi`: Markov chains for one column."""
