"""The HTML report: one module for each kind of plot, and `report` to put them together."""
