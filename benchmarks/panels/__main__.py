"""The factor model beside multiarch's GJR with DCC-t, out of sample, on the Dow 30 and on 265 stocks.

The data are read from the folder that STABLEFIT_REFERENCE_DATA names. Times are CPU seconds on one core.
"""

import argparse
from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from benchmarks.panels import ours
from benchmarks.panels.cases import LEVEL, Case, case_named
from benchmarks.panels.peer import peer_forecasts
from stablefit.backtests.scores import difference_p, quantile_losses

PANELS = ("dow30", "sp265")


def figures(forecasts: dict, exceeded: dict) -> dict[str, str]:
    quantile_loss = quantile_losses(forecasts["loss equal"], forecasts["var equal"], LEVEL).mean()
    shown = {
        "joint log score": f"{forecasts['joint_log_density'].mean():.3f}",
        "equal weights: quantile loss × 100": f"{100 * quantile_loss:.3f}",
    }
    for kind, days in exceeded.items():
        rates = days.mean(axis=0)
        spread = f" ({rates.min():.2%} to {rates.max():.2%})" if len(rates) > 1 else ""
        shown[f"{kind}: exceeded"] = f"{rates.mean():.2%}{spread}"
    return shown | {"seconds": f"{forecasts['seconds']:.1f}"}


def compare(case: Case, cache: Path | None) -> None:
    peer = peer_forecasts(case, cache)
    factor = ours.timed_backtest(case)
    exceeded = ours.exceedances(case)
    peer_exceeded = {kind: peer[f"loss {kind}"] > peer[f"var {kind}"] for kind in exceeded}
    gains = factor["joint_log_density"] - peer["joint_log_density"]

    print(f"\n{case.name}: {len(gains):,} days, a window of {case.window:,}, and the {LEVEL:.0%} value at risk")
    print(pd.DataFrame({"factor": figures(factor, exceeded), "multiarch": figures(peer, peer_exceeded)}).to_string())
    print(f"gain in the joint log score: {gains.mean():.3f} a day (Diebold and Mariano's p: {difference_p(gains):.1g})")
    print(f"time against the peer's: {factor['seconds'] / peer['seconds']:.2f}", flush=True)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--panel", action="append", choices=PANELS, help="Only this one.")
    parser.add_argument("--cache", type=Path, help="A folder that keeps the peer's forecasts, and its time, for reuse.")
    options = parser.parse_args()
    with threadpool_limits(1):
        for name in options.panel or PANELS:
            compare(case_named(name), options.cache)


if __name__ == "__main__":
    main()
