"""Prints Table 4 for OANDA's rates, with and without weekends, as Markdown.

The rates are not part of stablefit. STABLEFIT_REFERENCE_DATA names the folder that holds oanda_gbp_2005_2007.csv,
with a date column and the units of each currency per pound.
"""

import os
import sys
from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

import stablefit
from stablefit.reporting.paper.tables import sample_moments
from stablefit.reporting.tables.entries import symbol
from stablefit.reporting.text.wording import rounded

FILE = "oanda_gbp_2005_2007.csv"
# As in the fx configs.
PRIORS = {"alpha": (1.1, 2), "beta": (-1, 1), "gamma": (1e-5, 1), "delta": (-1, 1)}
METHODS = {"tuned": "abc", "exact": "exact", "MLE": "mle", "McCulloch": "mcculloch"}
THOUSANDTHS = ("gamma", "delta", "sd", "mean")


def cell(name: str, value: float, error: float | None = None) -> str:
    unit = 1000 if name in THOUSANDTHS else 1
    if not error:
        return f"{unit * value:.2f}"
    return f"{rounded(unit * value, unit * error)} [{rounded(unit * error, unit * error)}]"


def label(name: str) -> str:
    return symbol(name) + " × 1,000" * (name in THOUSANDTHS)


def rows(returns: pd.DataFrame) -> Iterator[list[str]]:
    series = [returns[currency].to_numpy() for currency in returns]
    for title, method in METHODS.items():
        prior = PRIORS if method in ("abc", "exact") else None
        fits = [stablefit.fit(x, returns="none", method=method, prior=prior).summary() for x in series]
        marks = ["" if fit["diagnostics"]["converged"] else " (not converged)" for fit in fits]
        for name in PRIORS:
            cells = [cell(name, fit["parameters"][name]["mean"], fit["parameters"][name]["sd"]) for fit in fits]
            yield [title, label(name), *map(str.__add__, cells, marks)]
    moments = [sample_moments(x) for x in series]
    for name in moments[0]:
        yield ["sample", label(name), *(cell(name, own[name]) for own in moments)]


def main() -> None:
    path = Path(os.environ.get("STABLEFIT_REFERENCE_DATA", "")) / FILE
    if not path.is_file():
        sys.exit(f"set STABLEFIT_REFERENCE_DATA to the folder that holds {FILE}")
    rates = pd.read_csv(path, index_col="date", parse_dates=True)
    for title, days in {"Every day": rates, "Weekdays": rates[rates.index.day_of_week < 5]}.items():
        returns = np.log(days).diff().dropna()
        print(f"\n{title} ({len(returns):,} returns):\n")
        for row in [["Method", "", *returns.columns], ["---"] * (2 + returns.shape[1]), *rows(returns)]:
            print(f"| {' | '.join(row)} |")
    sizes = np.log(rates).diff().abs().groupby(rates.index.day_name(), sort=False).median()
    print(f"\nMedian absolute return × 1,000, by the day on which it ends:\n\n{(1000 * sizes).round(2)}")


if __name__ == "__main__":
    main()
