"""From tables to the columns to fit: filtering rows, separating the series in a table, and choosing columns."""
