"""The default backtest on nine series of daily returns, beside arch's GJR model with skewed t, in the same windows.

The data are read from the folder that STABLEFIT_REFERENCE_DATA names. Returns are log returns in per cent.
"""

import argparse
import os
import time
from pathlib import Path

import numpy as np
import pandas as pd
from arch import arch_model

import stablefit
from stablefit.backtests.scores import RiskForecasts, scores_of

WINDOW = 1500
REFIT = 250
LEVEL = 0.99
STOCKS = ("BA", "CVX", "GE", "IBM", "JNJ", "JPM", "WMT")
PEER = "arch GJR, skewed t"
SHOWN = ["rate", "kupiec_p", "christoffersen_p", "shortfall_ratio", "quantile_loss", "log_score"]
# The peer's shortfall is the mean of its quantiles at this many evenly spaced levels in the tail.
TAIL_POINTS = 20_000


def nine_series(folder: Path) -> dict[str, pd.Series]:
    closes = pd.read_csv(folder / "djia_1985_2015.csv", index_col=0, parse_dates=True).iloc[:, 0]
    stocks = pd.read_csv(folder / "dow30_logreturns_1987_2009.csv", index_col=0, parse_dates=True)
    series = {
        "Dow": np.log(closes).diff().dropna(),
        **{name: stocks[name] for name in STOCKS},
        "mean of 30": stocks.mean(axis=1),
    }
    return {name: 100 * returns for name, returns in series.items()}


def peer_forecasts(rows: np.ndarray) -> RiskForecasts:
    """Fitted to the first `WINDOW` rows, and one step ahead for each of the others."""
    model = arch_model(rows, mean="Constant", vol="GARCH", p=1, o=1, q=1, dist="skewt", rescale=False)
    fitted = model.fit(last_obs=WINDOW, disp="off", show_warning=False)
    # A forecast stands in the row that it is made from, so the last is of a period beyond the data.
    variance = fitted.forecast(horizon=1, start=WINDOW - 1, reindex=False).variance.to_numpy()[:-1, 0]
    mean = fitted.params["mu"]
    shape = fitted.params[["eta", "lambda"]].to_numpy()
    law = model.distribution
    log_density = law.loglikelihood(shape, rows[WINDOW:] - mean, variance, individual=True)
    quantile = law.ppf(1 - LEVEL, shape)
    tail_mean = law.ppf((1 - LEVEL) * (np.arange(TAIL_POINTS) + 0.5) / TAIL_POINTS, shape).mean()
    sd = np.sqrt(variance)[None]
    return RiskForecasts(log_density, -(mean + sd * quantile), -(mean + sd * tail_mean))


def peer_scores(returns: np.ndarray) -> dict[str, float]:
    starts = range(WINDOW, len(returns), REFIT)
    forecasts = RiskForecasts.joined([peer_forecasts(returns[start - WINDOW : start + REFIT]) for start in starts])
    (scores,) = scores_of(-returns[WINDOW:], forecasts, [LEVEL])
    return vars(scores)


def scores_for(name: str, returns: pd.Series, jobs: int | None) -> pd.DataFrame:
    began = time.perf_counter()
    result = stablefit.backtest(returns, returns="none", window=WINDOW, refit=REFIT, jobs=jobs)
    seconds = time.perf_counter() - began
    began = time.perf_counter()
    peer = {"forecaster": PEER, **peer_scores(returns.to_numpy())}
    peer_seconds = time.perf_counter() - began

    summary = result.summary()
    scores = pd.DataFrame([*result.scores.query("level == @LEVEL").to_dict("records"), peer])
    print(f"\n{name}: {len(returns):,} returns in {seconds:.1f} s; arch's point estimates took {peer_seconds:.1f} s")
    print(f"{summary['unconverged_refits']} of {summary['refits']} refits did not converge")
    print(scores.set_index("forecaster")[SHOWN].round(4).to_string(), flush=True)
    return scores


def overall(scores: pd.DataFrame) -> pd.DataFrame:
    by_forecaster = scores.groupby("forecaster", sort=False)
    table = by_forecaster[["shortfall_ratio", "quantile_loss", "log_score"]].mean()
    table.insert(0, "rate", by_forecaster["exceedances"].sum() / by_forecaster["periods"].sum())
    table["quantile_loss_over_peer"] = table["quantile_loss"] / table.loc[PEER, "quantile_loss"]
    return table


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--series", action="append", help="Only this one, such as GE. May be repeated.")
    parser.add_argument("--jobs", type=int)
    options = parser.parse_args()
    folder = os.environ.get("STABLEFIT_REFERENCE_DATA")
    if not folder:
        parser.error("set STABLEFIT_REFERENCE_DATA to the folder of reference data")

    series = nine_series(Path(folder))
    scores = [scores_for(name, series[name], options.jobs) for name in options.series or series]
    print(f"\nAt {LEVEL:.0%}: the rate of exceedances over all days, and the other scores' means over the series")
    print(overall(pd.concat(scores)).round(5).to_string())


if __name__ == "__main__":
    main()
