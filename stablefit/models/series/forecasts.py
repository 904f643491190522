"""What a fitted series says of its past periods and of the next ones."""

import numpy as np

from stablefit.arrays import Array, blocks, resample
from stablefit.data.observations import Observations
from stablefit.models.base import Forecast, PathSimulator, Residuals
from stablefit.models.series.design import Design
from stablefit.models.series.equations import SeriesEquations
from stablefit.models.series.law import SeriesLaw
from stablefit.models.series.simulated_sums import series_paths, simulated_sums

# Centres and scales are averaged over this many draws, which leaves a seventh of their posterior sd as noise.
_DRAWS_AVERAGED = 50


def mean_residuals(equations: SeriesEquations, rows: Array, weights: Array, observations: Observations) -> Residuals:
    """About the posterior mean of each centre and scale. The mean of the parameters may lie off a curved ridge."""
    design = Design.of(observations, equations.lags)
    # A fixed generator, so that one fit always has the same residuals.
    draws = rows[resample(weights, min(len(rows), _DRAWS_AVERAGED), np.random.default_rng(0))]
    totals = np.zeros((2, len(design.response)))
    for block in blocks(len(draws), len(design.response)):
        totals += np.sum(equations.centres_and_scales(draws[block], design), axis=1)
    centres, scales = totals[:, :, None] / len(draws)
    return Residuals((design.response[:, None] - centres) / scales, centres, scales)


def series_forecast(
    equations: SeriesEquations,
    rows: Array,
    observations: Observations,
    holding: float,
    horizon: int,
    rng: np.random.Generator,
) -> Forecast:
    """Under each row, the law of `holding` times the sum of the periods that follow the observations."""
    innovations = equations.innovations
    state = equations.last_state(rows, Design.of(observations, equations.lags))
    regressors = observations.next_regressors
    simulated = horizon > 1 and bool(equations.volatility.varies or equations.lags or not innovations.closed_under_sums)
    notes = _notes(equations, simulated)
    if simulated:
        return Forecast(simulated_sums(equations, rows, state, regressors, holding, horizon, rng), notes)

    shapes = equations.shapes(rows)
    means = equations.next_mean(rows, state, regressors)[:, 0]
    scales = state.scale[:, 0]
    laws = innovations.laws(shapes, holding).rescaled(holding * means, abs(holding) * scales)
    if horizon > 1:
        return Forecast(laws.summed(horizon), notes)

    body = innovations.body(shapes)
    residuals = mean_residuals(equations, rows, np.ones(len(rows)), observations).values[:, 0]
    scenarios = np.mean(means + scales * body.centre) + np.mean(scales * body.width) * residuals
    return Forecast(laws, notes, holding * scenarios)


def series_simulator(equations: SeriesEquations, rows: Array, observations: Observations) -> PathSimulator:
    state = equations.last_state(rows, Design.of(observations, equations.lags))
    return series_paths(equations, rows, state, observations.next_regressors)


def next_path(law: SeriesLaw, observations: Observations, count: int, rng: np.random.Generator) -> Array:
    """One way in which the observations might go on."""
    state = law.equations.last_state(law.row[None], Design.of(observations, law.equations.lags))
    return law.path(state, np.tile(observations.next_regressors, (count, 1)), rng)


def _notes(equations: SeriesEquations, simulated: bool) -> tuple[str, ...]:
    notes = []
    given = ["volatility"] * equations.volatility.varies + ["last values"] * bool(equations.lags)
    if given:
        notes.append(f"The forecast starts from the {' and the '.join(given)} at the end of the data.")
    if simulated:
        notes.append(
            "The sum over the horizon is simulated, so the figures have a Monte Carlo error of a few per cent."
        )
    return tuple(notes)
