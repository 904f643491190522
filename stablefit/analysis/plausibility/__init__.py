"""A last defence against faults that no rule foresaw: fitted scales and risks beside plain measures of the data."""
