"""Crosses each blemish of real data with each model, and compares the value at risk with that of the clean data.

    python benchmarks/blemishes.py [--seed N]

A cell passes if its 99% value at risk is within 20% of its clean twin's, or if a warning names the blemish. The table
gives each ratio, with a star where such a warning was given. The script fails if any cell does.
"""

import argparse
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import stablefit

ROWS = 700
PANEL_COLUMNS = 10
HALT_ROWS = 30
HOLIDAYS = 25
TOLERANCE = 0.2

MODELS: dict[str, dict[str, Any]] = {
    "independent": {},
    "volatility": {"volatility": "garch"},
    "tempered": {"tails": "tempered"},
    "both": {"volatility": "garch", "tails": "tempered"},
    "student": {"volatility": "garch", "tails": "student"},
    "lags": {"ar": 2},
    "factor": {"family": "factor"},
}
ONE_COLUMN_MODELS = ("independent", "volatility", "tempered", "both", "student", "lags")
PANEL_MODELS = ("independent", "volatility", "tempered", "both", "factor")


def clean_prices(columns: int, seed: int, rows: int = ROWS) -> pd.DataFrame:
    """Daily closes from GARCH(1, 1) with Student's innovations, correlated at 0.4, moving about 1.5% a day."""
    rng = np.random.default_rng(seed)
    normals = np.sqrt(0.4) * rng.standard_normal((rows, 1)) + np.sqrt(0.6) * rng.standard_normal((rows, columns))
    innovations = normals * np.sqrt(4 / rng.chisquare(6, (rows, 1)))
    long_run = 0.015**2
    variance = np.full(columns, long_run)
    returns = np.empty((rows, columns))
    for row, innovation in enumerate(innovations):
        returns[row] = np.sqrt(variance) * innovation
        variance = 0.03 * long_run + 0.07 * returns[row] ** 2 + 0.9 * variance
    names = [f"S{column + 1}" for column in range(columns)]
    return pd.DataFrame(100 * np.exp(returns.cumsum(axis=0)), pd.bdate_range("2020-01-06", periods=rows), names)


def _filled(prices: pd.DataFrame, rows: Any, columns: Any) -> pd.DataFrame:
    """The market moves on unseen, so the first price after the fill catches up with it."""
    prices = prices.copy()
    prices.iloc[rows, columns] = np.nan
    return prices.ffill()


def _halt(start: float) -> Callable[[pd.DataFrame], pd.DataFrame]:
    def halted(prices: pd.DataFrame) -> pd.DataFrame:
        first = 1 + round(start * (len(prices) - HALT_ROWS - 1))
        return _filled(prices, slice(first, first + HALT_ROWS), 0)

    return halted


def _holiday_rows(prices: pd.DataFrame) -> np.ndarray:
    return np.linspace(10, len(prices) - 10, HOLIDAYS).astype(int)


def _split(prices: pd.DataFrame) -> pd.DataFrame:
    prices = prices.copy()
    prices.iloc[-5:, 0] /= 2
    return prices


def _early_end(prices: pd.DataFrame) -> pd.DataFrame:
    prices = prices.copy()
    prices.iloc[-100:, -1] = np.nan
    return prices


def _coarse_tick(prices: pd.DataFrame) -> pd.DataFrame:
    """A tick of 1% of the median price leaves about a third of the returns at zero."""
    tick = prices.median() / 100
    return (prices / tick).round() * tick


@dataclass(frozen=True)
class Blemish:
    spoil: Callable[[pd.DataFrame], pd.DataFrame]
    cause: str
    """Words that a warning must hold to count as naming it."""
    needs_panel: bool = False


BLEMISHES = {
    "halt at the start": Blemish(_halt(0), "a halt"),
    "halt in the middle": Blemish(_halt(0.5), "a halt"),
    "halt at the end": Blemish(_halt(1), "a halt"),
    "holidays": Blemish(lambda prices: _filled(prices, _holiday_rows(prices), slice(None)), "holidays"),
    "part holidays": Blemish(lambda prices: _filled(prices, _holiday_rows(prices), slice(1, None)), "holidays", True),
    "split": Blemish(_split, "2-for-1 split"),
    "column ends early": Blemish(_early_end, "ends early", True),
    "coarse tick": Blemish(_coarse_tick, "many ties"),
}


@dataclass(frozen=True)
class Outcome:
    value_at_risk: float
    warnings: str
    seconds: float


def outcome_of(prices: pd.DataFrame, model: str) -> Outcome:
    """A refusal counts as a warning without a figure."""
    start = time.process_time()
    family = {"family": "elliptical"} if prices.shape[1] > 1 else {}
    try:
        risk = stablefit.fit(prices, jobs=1, **family | MODELS[model]).risk(0.99)
    except stablefit.InputError as refusal:
        return Outcome(np.nan, str(refusal), time.process_time() - start)
    figure = risk["levels"][0]["value_at_risk"]["median"]
    return Outcome(figure, " ".join(risk["warnings"]), time.process_time() - start)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1)
    seed = parser.parse_args().seed
    failures = cells = close = 0
    slowest = 0.0
    for columns in (1, PANEL_COLUMNS):
        prices = clean_prices(columns, seed)
        models = ONE_COLUMN_MODELS if columns == 1 else PANEL_MODELS
        twins = {model: outcome_of(prices, model) for model in models}
        print(f"\n{f'{columns} column(s)':20}" + "".join(f"{model:>13}" for model in models))
        for name, blemish in BLEMISHES.items():
            if blemish.needs_panel and columns == 1:
                continue
            line = f"{name:20}"
            for model, twin in twins.items():
                outcome = outcome_of(blemish.spoil(prices), model)
                ratio = outcome.value_at_risk / twin.value_at_risk
                is_close = abs(ratio - 1) <= TOLERANCE
                is_named = blemish.cause in outcome.warnings and blemish.cause not in twin.warnings
                cells += 1
                close += is_close
                failures += not (is_close or is_named)
                slowest = max(slowest, outcome.seconds)
                line += f"{ratio:12.2f}{'*' if is_named else ' ' if is_close else '!'}"
            print(line, flush=True)
    print(f"\n{cells} cells: {close} within {TOLERANCE:.0%}, {failures} failed; the slowest took {slowest:.1f} CPU s")
    sys.exit(failures > 0)


if __name__ == "__main__":
    main()
