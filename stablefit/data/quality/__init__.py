"""Signs that a column is not what it seems: missing-value codes, rounding, copies and repeats."""
