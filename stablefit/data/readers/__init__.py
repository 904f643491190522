"""One module for each format that data come in."""
