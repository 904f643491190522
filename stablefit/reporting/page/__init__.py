"""The HTML report: its markup, its sections of tables and figures, and `report` to put them together."""
