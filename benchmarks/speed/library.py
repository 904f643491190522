"""Calls in one process, against SciPy, levy-stable and pandas."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from statistics import median
from tempfile import TemporaryDirectory
from typing import Any

import levy
import numpy as np
import pandas as pd
from scipy.stats import levy_stable

import stablefit
from benchmarks.designs import univariate_sample
from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import isolated
from benchmarks.speed.workloads import ALPHA, BETA
from stablefit.data.reading import read
from stablefit.data.table.read_options import ReadOptions
from stablefit.laws.univariate.fast import fast_logpdf

PEER_PACKAGES = ("SciPy", "levy-stable", "pandas")

FITTED_LAWS = ((1.7, 0.9), (1.2, 0.3), (0.8, -0.5), (1.95, 0.0))
SAMPLES_OF_EACH_LAW = 3
POINTS = 1000
# A shorter call is repeated for this long, to outlast the clock's ticks.
TURN_SECONDS = 0.1
TURNS = 3

Call = Callable[[], Any]


def tables(quick: bool) -> list[str]:
    return [table(["Task", "stablefit", "Peer", "Its time over ours"], isolated(_rows, quick))]


def _rows(quick: bool) -> list[list[str]]:
    rng = np.random.default_rng(0)
    samples = [univariate_sample(*law, POINTS, rng) for law in FITTED_LAWS * SAMPLES_OF_EACH_LAW]
    return [
        *_fit_rows(samples[:1] if quick else samples),
        *_law_rows(samples[0][:20] if quick else samples[0], rng),
        _reading_row(1000 if quick else 1_000_000, rng),
    ]


def _seconds_per_call(call: Call) -> float:
    start = time.process_time()
    calls = 0
    while (elapsed := time.process_time() - start) < TURN_SECONDS:
        call()
        calls += 1
    return elapsed / calls


def _race(task: str, peer: str, turns: Sequence[tuple[Call, Call]]) -> list[str]:
    """Our call and the peer's take turns, so that both meet the same load. The figures are medians over the turns."""
    # The untimed first calls load both sides' code and tables.
    for call in turns[0]:
        call()
    times = [(_seconds_per_call(ours), _seconds_per_call(theirs)) for ours, theirs in turns]
    seconds = median(ours for ours, _ in times)
    ratio = median(theirs / ours for ours, theirs in times)
    return [task, figure(1e3 * seconds, " ms"), peer, figure(ratio, "×")]


def _fit_rows(samples: Sequence[np.ndarray]) -> list[list[str]]:
    rows = []
    for method in ("exact", "abc", "mle"):
        turns = [(partial(stablefit.fit, x, method=method), partial(levy.fit, x)) for x in samples]
        rows.append(_race(f"`fit`, `{method}`", "levy-stable", turns))
    return rows


def _law_rows(x: np.ndarray, rng: np.random.Generator) -> list[list[str]]:
    law = stablefit.Stable(ALPHA, BETA)
    scipy_law = levy_stable(ALPHA, BETA)
    scipy_law.parameterization = "S0"
    pdfs = (partial(law.pdf, x), partial(scipy_law.pdf, x))
    cdfs = (partial(law.cdf, x), partial(scipy_law.cdf, x))
    interpolations = (partial(fast_logpdf, x, ALPHA, BETA), partial(levy.logpdf, x, alpha=ALPHA, beta=BETA))
    draws = (partial(law.sample, 1_000_000, rng), partial(scipy_law.rvs, 1_000_000, rng))
    return [
        _race("`pdf`", "SciPy", [pdfs] * TURNS),
        _race("`cdf`", "SciPy", [cdfs] * TURNS),
        _race("Fast log density", "levy-stable", [interpolations] * TURNS),
        _race("1,000,000 draws", "SciPy", [draws] * TURNS),
    ]


def _reading_row(count: int, rng: np.random.Generator) -> list[str]:
    steps = rng.standard_t(4, count) / np.sqrt(100 * count)
    minutes = pd.date_range("2020", periods=count, freq="min", name="Date")
    prices = pd.Series(100 * np.exp(steps.cumsum()), minutes, name="Close")
    with TemporaryDirectory() as folder:
        path = Path(folder, "prices.csv")
        prices.round(4).to_csv(path)
        readers = (partial(read, [path], ReadOptions()), partial(pd.read_csv, path, parse_dates=["Date"]))
        return _race(f"Reading {count:,} dated prices", "pandas", [readers] * TURNS)
