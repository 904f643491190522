"""How often the 90% intervals of a tempered fit's derived quantities cover their true values.

    python benchmarks/derived_coverage.py

Each series has its own law, drawn from a range like that of daily returns, and is fitted with the default priors. The
series are simulated here by a plain loop. The true values come from stablefit's formulas, which the tests compare with
SciPy's and with a long simulation.
"""

import numpy as np
import pandas as pd
from series_calibration import innovations

from stablefit.analysis.derived import derived_figures
from stablefit.data.observations import Observations
from stablefit.methods.exact.series_posterior import SeriesPosterior
from stablefit.models.series.model import SeriesModel
from stablefit.models.spec import ModelSpec
from stablefit.samplers.stopping import Budget

SETS = 200
ROWS = 2500
BURN_IN = 500
PARTICLES = 1000


def true_law(rng):
    """The volatility's terms are set in units of a large sample's mean size, so that the series is stationary."""
    shape = {"alpha": rng.uniform(0.7, 1.7), "theta": np.exp(rng.uniform(np.log(0.3), np.log(5)))}
    shape["skew"] = rng.uniform(-0.4, 0.1) * np.sqrt(shape["theta"])
    size = np.abs(innovations(shape, 20_000, rng)).mean()
    persistence = rng.uniform(0.93, 0.985)
    rise, fall = rng.uniform(0.02, 0.06), rng.uniform(0.08, 0.16)
    volatility = {"omega": (1 - persistence) / size, "rise": rise / size, "fall": fall / size}
    return shape | volatility | {"memory": persistence - (rise + fall) / 2, "delta": 0.05}


def simulate(truth, rng):
    scale = truth["omega"]
    errors = []
    for z in innovations(truth, BURN_IN + ROWS, rng):
        errors.append(scale * z)
        scale = truth["omega"] + max(truth["rise"] * errors[-1], -truth["fall"] * errors[-1]) + truth["memory"] * scale
    return truth["delta"] + np.array(errors[BURN_IN:])


def covered(model, number):
    rng = np.random.default_rng([1, number])
    truth = true_law(rng)
    observations = Observations(simulate(truth, rng)[:, None], ("y",), "", (), "none")
    draws = SeriesPosterior.of(observations, model, rng).sample(PARTICLES, rng, Budget(), report=lambda share: None)
    figures = derived_figures(model, draws.rows, draws.weights)
    true_figures = derived_figures(model, np.array([[truth[name] for name in model.names]]), np.ones(1))
    intervals = {name: figure["interval_90"] for name, figure in figures.items()}
    return {name: low <= true_figures[name]["median"] <= high for name, (low, high) in intervals.items()}


if __name__ == "__main__":
    model = SeriesModel.of(ModelSpec(1, "S0", tails="tempered", volatility="garch"))
    shares = pd.DataFrame([covered(model, number) for number in range(SETS)]).mean()
    print(f"{SETS} series of {ROWS} rows; each share has a standard error of {np.sqrt(0.09 / SETS):.1%}")
    print(shares.map("{:.1%}".format).to_string())
