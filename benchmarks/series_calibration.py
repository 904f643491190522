"""How often a series' 90% intervals cover parameters drawn from the prior.

    python benchmarks/series_calibration.py [stable-volatility|tempered-volatility|regression|tempered-defaults]...

The series are simulated here, with SciPy's stable variates and a plain loop. Nothing of stablefit's makes them.
"""

import sys
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd
from designs import univariate_sample
from scipy import optimize

from stablefit.api.configuring import config_of, observed
from stablefit.config.experiment import Experiment
from stablefit.methods.exact.series_posterior import SeriesPosterior
from stablefit.samplers.stopping import REACHED_POSTERIOR, Budget

SETS = 100
ROWS = 400
BURN_IN = 200
PARTICLES = 2000

VOLATILITY_PRIORS = {
    "omega": {"uniform": (0.02, 0.3)},
    "rise": {"uniform": (0, 0.12)},
    "fall": {"uniform": (0, 0.12)},
    "memory": {"uniform": (0.4, 0.8)},
    "delta": {"normal": (0, 0.3)},
}


@dataclass(frozen=True)
class Design:
    priors: dict
    """Given to the fit."""
    options: dict
    defaults: Callable = field(default=lambda rng: {})
    """Draws the other parameters from their default priors. Any value will do for a flat or a 1/x prior."""


def tempered_defaults(rng):
    alpha = rng.uniform(0.3, 2)
    theta = 10 ** rng.uniform(-6, 3)
    # The prior of skew is in units of the body, where the characteristic function is 1/e.
    frequency = optimize.brentq(lambda t: (theta + t * t) ** (alpha / 2) - theta ** (alpha / 2) - 1, 0, 1e4)
    return {"alpha": alpha, "theta": theta, "skew": rng.normal() * frequency, "gamma": 0.01, "delta": 5.0}


DESIGNS = {
    "stable-volatility": Design(
        {"alpha": {"uniform": (1.1, 2)}, "beta": {"uniform": (-1, 1)}, **VOLATILITY_PRIORS}, {"volatility": "garch"}
    ),
    "tempered-volatility": Design(
        {"alpha": {"uniform": (1, 2)}, "theta": {"log_uniform": (0.01, 3)}, "skew": {"normal": (0, 0.3)}}
        | VOLATILITY_PRIORS,
        {"volatility": "garch", "tails": "tempered"},
    ),
    "regression": Design(
        {"ar1": {"uniform": (-0.9, 0.9)}},
        {"ar": 1, "regressor": ["x"]},
        lambda rng: {
            "alpha": rng.uniform(0.3, 2),
            "beta": rng.uniform(-1, 1),
            "gamma": 2.0,
            "delta": 1.0,
            "slope1": 3.0,
        },
    ),
    "tempered-defaults": Design({}, {"tails": "tempered"}, tempered_defaults),
}


def draw(prior, rng):
    ((kind, (first, second)),) = prior.items()
    if kind == "log_uniform":
        return np.exp(rng.uniform(np.log(first), np.log(second)))
    return getattr(rng, kind)(first, second)


def tilted_positive_stable(index, theta, count, rng):
    """A sum of parts, each so lightly tilted that Kanter's variates pass a rejection step often."""
    parts = int(np.ceil(theta**index))
    kept = np.empty(0)
    while len(kept) < count * parts:
        angle = rng.uniform(0, np.pi, count * parts)
        tail = (np.sin((1 - index) * angle) / rng.exponential(size=len(angle))) ** (1 / index - 1)
        values = np.sin(index * angle) * tail / (parts * np.sin(angle)) ** (1 / index)
        kept = np.append(kept, values[rng.exponential(size=len(angle)) > theta * values])
    return kept[: count * parts].reshape(count, parts).sum(axis=1)


def innovations(truth, count, rng):
    if "beta" in truth:
        return univariate_sample(truth["alpha"], truth["beta"], count, rng)
    index = truth["alpha"] / 2
    mixing = tilted_positive_stable(index, truth["theta"], count, rng)
    mean = index * truth["theta"] ** (index - 1)
    return truth["skew"] * (mixing - mean) + np.sqrt(2 * mixing) * rng.normal(size=count)


def simulate(truth, rng):
    """The regressor has heavy tails too, so some rows have great leverage."""
    count = BURN_IN + ROWS
    regressor = rng.standard_t(1.5, count)
    scale = truth.get("gamma") or truth["omega"]
    values = [0.0]
    for z, x in zip(innovations(truth, count, rng), regressor, strict=True):
        error = scale * z
        values.append(truth["delta"] + truth.get("ar1", 0) * values[-1] + truth.get("slope1", 0) * x + error)
        if "omega" in truth:
            response = truth["rise"] * error if error > 0 else -truth["fall"] * error
            scale = truth["omega"] + response + truth["memory"] * scale
    return pd.DataFrame({"y": values[-ROWS:], "x": regressor[-ROWS:]})


def posterior(data, design, rng):
    """That of stablefit.fit, without its check and its Bayes factor, which would double the time."""
    config = config_of({"column": "y", "returns": "none", "prior": design.priors, **design.options})
    experiment = Experiment.of(config, observed(data, config))
    model = experiment.setup.model
    sampler = SeriesPosterior.of(experiment.observations, model, rng)
    return model.names, sampler.sample(PARTICLES, rng, Budget(), report=lambda share: None)


def calibrate(name, design):
    ranks = []
    runs = []
    for number in range(SETS):
        rng = np.random.default_rng([1, number])
        truth = {parameter: draw(prior, rng) for parameter, prior in design.priors.items()} | design.defaults(rng)
        names, draws = posterior(simulate(truth, rng), design, rng)
        below = draws.rows < [truth[parameter] for parameter in names]
        ranks.append(dict(zip(names, draws.weights @ below, strict=True)))
        runs.append(draws)
        print(number, draws.stop, draws.evaluations, draws.smc_stages, file=sys.stderr, flush=True)
    covered = (pd.DataFrame(ranks) - 0.5).abs() <= 0.45
    converged = sum(run.stop == REACHED_POSTERIOR for run in runs)
    by_smc = sum(run.smc_stages > 0 for run in runs)
    print(f"{name}: {converged} of {SETS} converged, {by_smc} by SMC")
    print("  " + "  ".join(f"{parameter} {share:.0%}" for parameter, share in covered.mean().items()), flush=True)


if __name__ == "__main__":
    for chosen in sys.argv[1:] or DESIGNS:
        calibrate(chosen, DESIGNS[chosen])
