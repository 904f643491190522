"""Everything that presents results.

- `text/`: the sentences and tables that describe a fit and its risk figures.
- `tables/`: comparison tables, rendered for a terminal or as Markdown, CSV or LaTeX.
- `plots/`: the plots of a fit.
- `page/`: the HTML report.
- `paper/`: the tables and figures of Peters, Sisson and Fan (2012).
"""

from stablefit.reporting.backend import tolerate_missing_backend

tolerate_missing_backend()
