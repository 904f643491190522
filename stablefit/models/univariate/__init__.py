"""The stable law for one column."""
