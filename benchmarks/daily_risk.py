"""Figures that are used from day to day, each against an answer found another way.

    python -m benchmarks.daily_risk [money] [rolling] [time]

money    Positions against a plain simulation, which has its own recursion and draws by the laws' exact samplers.
rolling  A fit rolled through 250 rows against that block's forecasts in a backtest.
time     The command `risk --data`, for one column.
"""

import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

import stablefit
from stablefit.arrays import Array
from stablefit.laws.multi.elliptical import EllipticalTempered

PRICES = pd.read_csv(
    Path(__file__).parents[1] / "examples" / "currencies.csv", comment="#", index_col=0, parse_dates=True
)
MODEL = {"volatility": "garch", "tails": "tempered"}
WINDOW = 1500
BLOCK = 250
HORIZONS = (1, 10, 250)
DRAWS = 1000
PATHS_A_DRAW = 200
POSITIONS = {1: [[1e6], [-1e6]], 2: [[6e5, 4e5], [1e6, -1e6]]}


def simulated_sums(fit: stablefit.Fit, returns: Array, rng: np.random.Generator) -> Array:
    """Each column's log return over each horizon, of shape (horizons, paths, d), from the posterior predictive law."""
    dimension = returns.shape[1]
    chosen = rng.choice(len(fit.weights), DRAWS, p=fit.weights)
    draws = {name: values[chosen] for name, values in fit.draws.items()}
    suffixes = [""] if dimension == 1 else ["1", "2"]

    def by_column(name: str) -> Array:
        return np.column_stack([draws[name + suffix] for suffix in suffixes])

    omega, rise, fall, memory, delta = map(by_column, ("omega", "rise", "fall", "memory", "delta"))
    scales = omega / (1 - memory)
    for errors in returns[:, None] - delta:
        scales = omega + rise * errors.clip(0) - fall * errors.clip(None, 0) + memory * scales

    sums = np.empty((len(HORIZONS), DRAWS, PATHS_A_DRAW, dimension))
    for i in range(DRAWS):
        alpha, theta = draws["alpha"][i], draws["theta"][i]
        if dimension == 1:
            law = stablefit.TemperedStable(alpha, theta, draws["skew"][i])
        else:
            gammas, rho = by_column("gamma")[i], draws["rho1_2"][i]
            law = EllipticalTempered(alpha, theta, np.outer(gammas, gammas) * [[1, rho], [rho, 1]], by_column("mu")[i])
        values = law.sample(max(HORIZONS) * PATHS_A_DRAW, rng).reshape(-1, PATHS_A_DRAW, dimension)
        scale = scales[i]
        for errors in values:
            errors *= scale
            scale = omega[i] + rise[i] * errors.clip(0) - fall[i] * errors.clip(None, 0) + memory[i] * scale
        sums[:, i] = np.cumsum(values + delta[i], axis=0)[np.subtract(HORIZONS, 1)]
    return sums.reshape(len(HORIZONS), -1, dimension)


def money() -> None:
    print("positions                horizon   value at risk: ours, ratio   shortfall: ours, ratio")
    for dimension, books in POSITIONS.items():
        prices = PRICES.iloc[-WINDOW - 1 :, :dimension]
        fit = stablefit.fit(prices, **MODEL)
        sums = simulated_sums(fit, np.diff(np.log(prices), axis=0), np.random.default_rng(1))
        for amounts in books:
            for horizon, of_horizon in zip(HORIZONS, sums, strict=True):
                losses = -np.expm1(of_horizon) @ amounts
                at_risk = np.quantile(losses, 0.99)
                level = fit.risk(0.99, horizon, positions=amounts)["levels"][0]
                ours = level["value_at_risk"]["predictive"], level["expected_shortfall"]["predictive"]
                cells = [
                    "infinite" if figure is None else f"{figure:,.0f}, {figure / plain:.3f}"
                    for figure, plain in zip(ours, (at_risk, losses[losses > at_risk].mean()), strict=True)
                ]
                print(f"{amounts!s:26}{horizon:6}{cells[0]:>28}{cells[1]:>25}", flush=True)


def rolling() -> None:
    prices = PRICES.iloc[-WINDOW - BLOCK - 1 :, 0]
    forecasts = stablefit.backtest(prices, window=WINDOW, refit=BLOCK, level=0.99, jobs=1).forecasts
    fit = stablefit.fit(prices[: WINDOW + 1], **MODEL)
    days = [*range(0, BLOCK, 10), BLOCK - 1]
    levels = [fit.updated(prices[: WINDOW + 1 + day]).risk()["levels"][0] for day in days]
    low, high = levels[0]["value_at_risk"]["interval_95"]
    print(f"The value at risk has a posterior sd of {(high - low) / (high + low) / 1.96:.1%}.")
    for measure, column in {"value_at_risk": "var_99", "expected_shortfall": "es_99"}.items():
        ratios = [level[measure]["predictive"] for level in levels] / forecasts[column].to_numpy()[days]
        print(f"{measure}, rolled over the backtest's, on {len(days)} days: {ratios.min():.4f} to {ratios.max():.4f}")


def command_time() -> None:
    prices = PRICES.iloc[-WINDOW - BLOCK - 1 :, 0]
    with tempfile.TemporaryDirectory() as folder:
        stablefit.fit(prices[: WINDOW + 1], out=f"{folder}/fit", **MODEL)
        prices[WINDOW:].to_csv(f"{folder}/newer.csv")
        command = [sys.executable, "-m", "stablefit", "risk", f"{folder}/fit", "--data", f"{folder}/newer.csv"]
        seconds = []
        for _ in range(3):
            start = time.perf_counter()
            subprocess.run(command, check=True, capture_output=True)
            seconds.append(time.perf_counter() - start)
    print(f"risk --data, {BLOCK} newer rows: {np.median(seconds):.2f} s")


if __name__ == "__main__":
    sections = {"money": money, "rolling": rolling, "time": command_time}
    for name in sys.argv[1:] or sections:
        sections[name]()
