"""The factor model where the answer is known: a hedge, columns with no common factor or a signed one, and 500 columns.

Run it as python -m benchmarks.panels.designs. The hedge reads the Dow from the folder STABLEFIT_REFERENCE_DATA.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

import stablefit

COMMON = {"returns": "none", "jobs": 1}
# Of the hedge's noise, in per cent. The index's own is about 1.
NOISE_SD = 0.05
HEDGE_DATES = {"calm": ("1993-12-31", "2005-06-30"), "crash": ("1987-10-19", "2008-10-15")}


def volatile(count: int, width: int, rng: np.random.Generator) -> np.ndarray:
    """Independent GARCH(1, 1) columns with Student shocks and unit variance. It is not the recursion that is fitted."""
    shocks = rng.standard_t(6, (count, width)) / np.sqrt(1.5)
    variances = np.ones(width)
    for row in shocks:
        row *= np.sqrt(variances)
        variances = 0.02 + 0.08 * row**2 + 0.9 * variances
    return shocks


def hedge() -> None:
    closes = pd.read_csv(Path(os.environ["STABLEFIT_REFERENCE_DATA"]) / "djia_1985_2015.csv", index_col=0).iloc[:, 0]
    index = 100 * np.log(closes).diff().dropna()
    index.index = pd.to_datetime(index.index)
    pair = pd.DataFrame({"index": index, "copy": index + np.random.default_rng(1).normal(0, NOISE_SD, len(index))})
    truth = NOISE_SD * stats.norm.ppf(0.99)
    print("The 99% value at risk of the Dow less a noisy copy, over the true one")
    for kind, dates in HEDGE_DATES.items():
        for date in dates:
            fit = stablefit.fit(pair[:date][-1500:], family="factor", **COMMON)
            figures = [fit.risk(horizon=days, portfolio=[1, -1])["levels"][0]["value_at_risk"] for days in (1, 10)]
            one, ten = figures[0]["median"] / truth, figures[1]["median"] / truth / np.sqrt(10)
            print(f"  {kind}, fitted up to {date}: {one:.2f} for one day, and {ten:.2f} for ten", flush=True)
    result = stablefit.backtest(pair["2001":"2009"], family="factor", portfolio=[1, -1], **COMMON)
    ratios = result.forecasts["var_99"] / truth
    print(f"  each of {len(ratios)} days to the end of 2009, out of sample: {ratios.min():.2f} to {ratios.max():.2f}")


def signs() -> None:
    rng = np.random.default_rng(1)
    panels = {
        "5 independent columns": volatile(2500, 5, rng),
        "2 opposed columns": volatile(2500, 1, rng) * [1, -1] + volatile(2500, 2, rng),
        "3 columns against 3": volatile(2500, 1, rng) * [1, 0.7, 1.3, -1, -0.7, -1.3] + volatile(2500, 6, rng),
    }
    print("The joint log score over 1,000 days")
    for name, values in panels.items():
        factor, elliptical = (
            stablefit.backtest(values, family=family, refit=500, **COMMON).summary()
            for family in ("factor", "elliptical")
        )
        warned = any("no common factor" in warning for warning in factor["warnings"])
        scores = f"factor {factor['joint_log_score']:.3f}, elliptical {elliptical['joint_log_score']:.3f}"
        print(f"  {name}: {scores}{'; it warns of no common factor' * warned}", flush=True)


def wide() -> None:
    rng = np.random.default_rng(1)
    values = volatile(2500, 1, rng) * rng.uniform(0.5, 1.5, 500) + 1.5 * volatile(2500, 500, rng)
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "panel.csv"
        pd.DataFrame(values).add_prefix("stock").to_csv(file, index=False, float_format="%.5f")
        flags = ["--family", "factor", "--returns", "none", "--jobs", "1", "--out", str(Path(folder) / "fit")]
        began = time.perf_counter()
        subprocess.run([sys.executable, "-m", "stablefit", "fit", str(file), *flags], check=True, capture_output=True)
        seconds = time.perf_counter() - began
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    # Linux counts kilobytes, and macOS bytes.
    gigabytes = usage.ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    cpu = usage.ru_utime + usage.ru_stime
    print(f"The command fit, on 500 columns by 2,500 rows: {seconds:.0f} s, {cpu:.0f} CPU seconds, {gigabytes:.2f} GB")


DESIGNS = {"wide": wide, "hedge": hedge, "signs": signs}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--design", action="append", choices=DESIGNS, help="Only this one. May be repeated.")
    for design in parser.parse_args().design or DESIGNS:
        DESIGNS[design]()
