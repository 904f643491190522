"""How often 90% intervals cover parameters drawn from the prior: python benchmarks/calibration.py [1|2]..."""

import sys

import numpy as np
from designs import PI, Design, row_of, univariate_sample

import stablefit
from stablefit.arrays import weighted_quantile
from stablefit.laws.sphere import random_directions

UNIVARIATE_SETS, BIVARIATE_SETS, COUNT = 300, 100, 500
PROJECTIONS = ([1, 0], [1, -1])


def covers(fit: stablefit.Fit, truth: dict[str, float]) -> list[bool]:
    intervals = {name: weighted_quantile(fit.draws[name], fit.weights, [0.05, 0.95]) for name in truth}
    return [low <= truth[name] <= high for name, (low, high) in intervals.items()]


def report(label: str, outcomes: list[tuple[list[bool], bool]]) -> None:
    covered, converged = zip(*outcomes, strict=True)
    print(row_of(label, np.mean(covered, axis=0)), f"  converged {sum(converged)} of {len(converged)}", flush=True)


def univariate(method: str) -> None:
    rng, outcomes = np.random.default_rng(1), []
    for _ in range(UNIVARIATE_SETS):
        alpha, beta, log_gamma, delta = rng.uniform([0.3, -1, -5, -10], [2, 1, 5, 10])
        fit = stablefit.fit(delta + np.exp(log_gamma) * univariate_sample(alpha, beta, COUNT, rng), method=method)
        truth = {"alpha": alpha, "beta": beta, "gamma": np.exp(log_gamma), "delta": delta}
        outcomes.append((covers(fit, truth), fit.summary()["diagnostics"]["converged"]))
    report(f"{method}: α β γ δ", outcomes)


def bivariate() -> None:
    rng, outcomes = np.random.default_rng(2), []
    for _ in range(BIVARIATE_SETS):
        design = Design(rng.uniform(0.3, 2), rng.dirichlet(np.ones(3)), random_directions((3, 2), rng), COUNT)
        fit = stablefit.fit(design.sample(rng), family="spectral", masses=3)
        covered = covers(fit, {"alpha": design.alpha})
        for direction in PROJECTIONS:
            along = design.directions @ direction
            masses = design.weights * np.abs(along) ** design.alpha
            beta, gamma = masses @ np.sign(along) / masses.sum(), masses.sum() ** (1 / design.alpha)
            truth = {"beta": beta, "gamma": gamma, "delta": beta * gamma * np.tan(PI * design.alpha / 2)}
            # Where every mass lies on one side β is ±1, up to rounding.
            projected = fit.project(direction)
            projected.draws["beta"], truth["beta"] = projected.draws["beta"].round(9), round(beta, 9)
            covered += covers(projected, truth)
        outcomes.append((covered, fit.summary()["diagnostics"]["converged"]))
    report("k = 3: α; β γ δ of x1; of x1 - x2", outcomes)


if __name__ == "__main__":
    dimensions = sys.argv[1:] or ["1", "2"]
    for name in ("auto", "abc") if "1" in dimensions else ():
        univariate(name)
    if "2" in dimensions:
        bivariate()
