"""The sentences and tables that describe a fit and its risk, for the terminal, notebooks and the HTML report."""
