"""Counts the rows that sound data lose, and the warnings that they gain, by the rules for untidy data.

    python benchmarks/false_alarms.py [--samples N] [--fits N]

Real data are read from the folder that STABLEFIT_REFERENCE_DATA names, and skipped if it is unset.
"""

import argparse
import os
from collections import Counter
from collections.abc import Iterable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import stablefit
from stablefit.data.reading import read
from stablefit.data.table.read_options import ReadOptions

# Words that only one kind of warning holds.
KINDS = {
    "halt": "too long for chance",
    "holiday": "most columns are unchanged",
    "closed weekday": "market is closed are filled forward",
    "split": "A real move can look the same",
    "overnight": "overnight returns",
    "weekend": "weekend values",
    "early end": "early, so the newest",
    "scale": "The fitted scale of",
    "risk": "give by themselves",
}

Case = tuple[Any, str]
"""Data, and the transform that gives their returns."""


def kinds_in(warnings: Iterable[str]) -> list[str]:
    text = " ".join(warnings)
    return [kind for kind, words in KINDS.items() if words in text]


def report_reading(title: str, cases: Iterable[Case]) -> None:
    count = rows = lost = 0
    worst = 0.0
    alarms: Counter[str] = Counter()
    for data, returns in cases:
        observations = read([data], ReadOptions(returns=returns))
        offered = len(data) - (returns != "none")
        count += 1
        rows += offered
        lost += offered - len(observations.values)
        worst = max(worst, 1 - len(observations.values) / offered)
        alarms.update(kinds_in(observations.warnings))
    print(f"{title:44}{count:6} sets; rows lost {lost:5} ({lost / rows:.3%}, worst {worst:.1%}); {dict(alarms)}")


def report_fits(title: str, cases: Iterable[Case], **model: Any) -> None:
    results = [stablefit.fit(data, returns=returns, jobs=1, **model).risk(0.99) for data, returns in cases]
    alarms = Counter(kind for result in results for kind in kinds_in(result["warnings"]))
    print(f"{title:44}{len(results):6} fits; {dict(alarms)}", flush=True)


def stable_samples(count: int, least_alpha: float = 0.5) -> Iterator[np.ndarray]:
    rng = np.random.default_rng(1)
    for _ in range(count):
        law = stablefit.Stable(rng.uniform(least_alpha, 2), rng.uniform(-1, 1), 0.01)
        yield law.sample(int(rng.choice([50, 250, 1000, 2500])), rng)


def rounded_panels(count: int) -> Iterator[np.ndarray]:
    """Highly correlated columns on a coarse grid are often all zero at once, as they would be on a holiday."""
    rng = np.random.default_rng(2)
    for _ in range(count):
        columns, correlation = int(rng.choice([2, 3, 5, 20])), rng.uniform(0, 0.9)
        law = stablefit.EllipticalStable(rng.uniform(1.2, 2), (1 - correlation) * np.eye(columns) + correlation)
        yield np.round(law.sample(750, rng) / rng.choice([0.1, 0.5, 1, 2]))


def simulated(samples: int, fits: int) -> None:
    report_reading("stable samples", ((x, "none") for x in stable_samples(samples)))
    report_reading("the same, rounded to their scale", ((x.round(2), "none") for x in stable_samples(samples)))
    paths = (np.exp(x.cumsum()) for x in stable_samples(samples, least_alpha=1.5))
    report_reading("prices with stable returns, alpha over 1.5", ((prices, "log") for prices in paths))
    report_reading("rounded elliptical panels", ((x, "none") for x in rounded_panels(samples // 5)))
    report_fits("stable samples", ((x, "none") for x in stable_samples(fits)))


def real(folder: Path) -> None:
    def table(name: str) -> pd.DataFrame:
        frame = pd.read_csv(folder / f"{name}.csv")
        return frame.set_index(pd.to_datetime(frame.pop("date"))) if "date" in frame else frame

    dow = table("dow30_logreturns_1987_2009")
    tables = {
        "Dow 30 returns": (dow, "none"),
        "Dow 30 as prices": (np.exp(dow.cumsum()), "log"),
        "265 S&P stocks": (table("sp265_prices_2003_2008"), "log"),
        "OANDA rates": (table("oanda_gbp_2005_2007"), "log"),
    }
    rng = np.random.default_rng(3)
    for title, (frame, returns) in tables.items():
        report_reading(title, [(frame, returns)])
        report_reading("  each column", ((frame[name], returns) for name in frame))
        if frame.shape[1] > 4:
            choices = (rng.choice(frame.columns, rng.integers(2, 6), replace=False) for _ in range(100))
            report_reading("  two to five columns", ((frame[names], returns) for names in choices))
    series = [
        (table("djia_1985_2015"), "log"),
        (table("abbey_national"), "log"),
        (table("shrimp_48khz"), "none"),
        (table("danish_fire"), "none"),
        (table("martin_marietta").iloc[:, 1:], "none"),
        (table("stable_sv_priddle_drovandi").iloc[:, -2:], "none"),
    ]
    report_reading("the other series", series)
    report_fits("the other series", series[:4])
    # Each stock's window ends in a different month, and the later ones in the crisis of 2008.
    ends = np.linspace(1000, len(dow), dow.shape[1]).astype(int)
    windows = [(dow[name].iloc[end - 1000 : end], "none") for name, end in zip(dow, ends, strict=True)]
    report_fits("Dow stocks, independent", windows)
    report_fits("Dow stocks, with volatility", windows, volatility="garch")
    report_fits("Dow 30 panel, with volatility", [(dow.iloc[-1000:], "none")], volatility="garch")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--samples", type=int, default=1000, help="simulated samples to read")
    parser.add_argument("--fits", type=int, default=200, help="how many of them to fit as well")
    arguments = parser.parse_args()
    simulated(arguments.samples, arguments.fits)
    if folder := os.environ.get("STABLEFIT_REFERENCE_DATA"):
        real(Path(folder))


if __name__ == "__main__":
    main()
