"""Methods that spend one counted budget of simulations, on the built-in models or on a user's own."""
