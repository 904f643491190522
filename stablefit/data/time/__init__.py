"""Finding the columns that say when each row was observed, and reading them as `Times`."""
