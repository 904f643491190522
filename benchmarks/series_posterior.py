"""A series' posterior against a long run of independent Markov chains, and its fits of published examples.

    python benchmarks/series_posterior.py [chains|examples]...

The examples need STABLEFIT_REFERENCE_DATA. The chains share only the innovations' density with stablefit: their
recursion, priors, coordinates and sampler are written here.
"""

import os
import sys
from pathlib import Path

import numpy as np
import pandas as pd

import stablefit
from stablefit.arrays import weighted_quantile
from stablefit.config.law_section import LawConfig
from stablefit.laws.mixtures.tempered_lattice import fast_tempered_logpdf
from stablefit.samplers.mcmc.convergence import chain_ess, split_rhat

LAW = {"alpha": 1.4, "theta": 0.5, "skew": -0.3, "omega": 0.1, "rise": 0.03, "fall": 0.2, "memory": 0.8, "delta": 0.1}
ROWS = 400
CHAINS = 200
SWEEPS = 3000
LEVELS = (0.05, 0.5, 0.95)
# α, log θ, and then the others in the order of LAW. Skew, omega, rise and fall are times the body's width.
LOW = np.array([0.3, np.log(1e-6), -np.inf, 0, 0, 0, 0, -np.inf])
HIGH = np.array([2, np.log(1e3), np.inf, np.inf, np.inf, np.inf, 1, np.inf])


def body_width(alpha, theta):
    return ((theta ** (alpha / 2) + 1) ** (2 / alpha) - theta) ** -0.5


def parameters_of(points):
    rows = points.copy()
    rows[:, 1] = np.exp(rows[:, 1])
    rows[:, 2:6] /= body_width(rows[:, 0], rows[:, 1])[:, None]
    return rows


def log_likelihood(rows, y):
    """The first scale ignores the skew, which moves the fit's own by a few per cent."""
    alpha, theta, _, omega, rise, fall, memory, delta = rows.T
    errors = y[:, None] - delta
    pushes = omega + np.where(errors > 0, rise, -fall) * errors
    scales = np.empty(errors.shape)
    scales[0] = np.maximum(np.median(np.abs(errors[:21]), axis=0) / body_width(alpha, theta), omega)
    for period in range(1, len(y)):
        scales[period] = pushes[period - 1] + memory * scales[period - 1]
    return fast_tempered_logpdf((errors / scales).T.copy(), rows[:, :3]).sum(axis=1) - np.log(scales).sum(axis=0)


def log_posterior(points, y):
    inside = ((points > LOW) & (points < HIGH)).all(axis=1)
    density = np.full(len(points), -np.inf)
    log_prior = -np.square(points[inside][:, [2, 4, 5]] / [1, 0.5, 0.5]).sum(axis=1) / 2
    density[inside] = log_prior + log_likelihood(parameters_of(points[inside]), y)
    return density


def run_chains(y, rng):
    """Each half of the chains steps along differences within the other half (ter Braak, 2006)."""
    points = rng.uniform([1, -6, -0.3, 0.05, 0, 0.05, 0.4, -0.2], [1.9, 3, 0.3, 0.4, 0.2, 0.3, 0.8, 0.2], (CHAINS, 8))
    heights = log_posterior(points, y)
    halves = np.split(np.arange(CHAINS), 2)
    history = []
    for _ in range(SWEEPS):
        for own, other in (halves, halves[::-1]):
            differences = points[rng.permutation(other)] - points[rng.permutation(other)]
            proposed = points[own] + rng.choice([0.1, 0.3, 0.6], (len(own), 1)) * differences
            new_heights = log_posterior(proposed, y)
            accepted = new_heights - heights[own] > -rng.exponential(size=len(own))
            points[own[accepted]] = proposed[accepted]
            heights[own[accepted]] = new_heights[accepted]
        history.append(parameters_of(points))
    return np.array(history[SWEEPS // 4 :: 5]).swapaxes(0, 1)


def chains():
    y = LawConfig(**LAW).simulate(ROWS, seed=1).values[:, 0]
    fit = stablefit.fit(y, volatility="garch", tails="tempered", returns="none")
    draws = run_chains(y, np.random.default_rng(1))
    print(f"chains: least ESS {chain_ess(draws).min():.0f}, largest R-hat {split_rhat(draws).max():.3f}")
    print(f"fit: ESS {fit.summary()['diagnostics']['ess']:.0f}. The chains' share below its quantiles at {LEVELS}:")
    for name, column in zip(LAW, draws.reshape(-1, len(LAW)).T, strict=True):
        quantiles = weighted_quantile(fit.draws[name], fit.weights, LEVELS)
        print(f"  {name:<8}", *(f"{np.mean(column < quantile):6.3f}" for quantile in quantiles))


def show(label, fit, names):
    summary = fit.summary()
    figures = (
        f"{name} {summary['parameters'][name]['mean']:.4g} ± {summary['parameters'][name]['sd']:.2g}" for name in names
    )
    print(f"{label}, {summary['method']}: {', '.join(figures)}; {summary['diagnostics']['stop']}", flush=True)


def examples():
    folder = Path(os.environ["STABLEFIT_REFERENCE_DATA"])
    returns = pd.read_csv(folder / "abbey_national.csv").price_pence.pct_change().to_numpy()[1:]
    abbey = pd.DataFrame({"y": returns, "t": np.arange(1.0, len(returns) + 1)})
    martin = pd.read_csv(folder / "martin_marietta.csv")[["m.marietta", "CRSP"]]
    for method in ("mle", "exact"):
        fit = stablefit.fit(abbey, column="y", regressor="t", returns="none", date="none", method=method)
        show("Abbey National (published: alpha 1.31, slope -0.000169)", fit, ["alpha", "slope1"])
        fit = stablefit.fit(martin, column="m.marietta", regressor="CRSP", method=method)
        show("Martin Marietta", fit, ["alpha", "slope1"])
        show("Shrimp", stablefit.fit(folder / "shrimp_48khz.csv", ar=4, method=method), ["alpha", "ar1", "ar2"])


if __name__ == "__main__":
    for part in sys.argv[1:] or ["chains", "examples"]:
        {"chains": chains, "examples": examples}[part]()
