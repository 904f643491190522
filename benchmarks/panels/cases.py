"""The panels and the portfolios on which both models are scored. Returns are log returns in per cent."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

REFIT = 250
LEVEL = 0.99
# Of each kind: long, and long-short.
RANDOM_PORTFOLIOS = 20


@dataclass(frozen=True)
class Case:
    name: str
    returns: pd.DataFrame
    window: int

    @property
    def starts(self) -> range:
        return range(self.window, len(self.returns), REFIT)

    @property
    def portfolios(self) -> dict[str, np.ndarray]:
        """For each kind, a row of weights for each portfolio. A long-short portfolio has no net position."""
        width = self.returns.shape[1]
        rng = np.random.default_rng(1)
        long = rng.dirichlet(np.ones(width), RANDOM_PORTFOLIOS)
        signed = rng.standard_normal((RANDOM_PORTFOLIOS, width))
        signed -= signed.mean(axis=1, keepdims=True)
        signed /= np.abs(signed).sum(axis=1, keepdims=True)
        return {"equal": np.full((1, width), 1 / width), "long": long, "long-short": signed}


def case_named(name: str) -> Case:
    folder = os.environ.get("STABLEFIT_REFERENCE_DATA")
    if not folder:
        raise SystemExit("set STABLEFIT_REFERENCE_DATA to the folder of reference data")
    if name == "dow30":
        returns = pd.read_csv(Path(folder) / "dow30_logreturns_1987_2009.csv", index_col=0, parse_dates=True)
        return Case(name, 100 * returns, 1500)
    prices = pd.read_csv(Path(folder) / "sp265_prices_2003_2008.csv")
    return Case(name, 100 * np.log(prices).diff().dropna(), 750)
