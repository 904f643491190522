"""Maximum likelihood for a series, with standard errors from the Fisher information."""

from collections.abc import Callable

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.point.edges import without_errors
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.point.scoring import Objective, Optimum, climb
from stablefit.models.parameters import ALPHA, Role
from stablefit.models.series.information import Information, inverse, neighbours
from stablefit.models.series.model import SeriesModel
from stablefit.models.series.regression import RoughFit, rough_fits
from stablefit.models.series.space import SeriesSpace
from stablefit.models.series.starts import starting_points
from stablefit.models.volatility import FALL, MEMORY, RISE

# A gain this small moves the estimate by a twentieth of a standard error. The ridge of α and θ yields no more.
_TOLERANCE = 1e-3
# Each of so many rough fits of the mean is climbed from.
_MOST_CLIMBS = 3
_JACOBIAN_INCREMENT = 1e-6
# What the climber makes of a likelihood of zero.
_NO_LIKELIHOOD = np.finfo(float).min


def series_maximum_likelihood(observations: Observations, model: SeriesModel) -> PointEstimate:
    """The most likely row within the priors' bounds. The priors' shapes play no part."""
    design = model.checked_design(observations)
    fits = rough_fits(design)
    space = SeriesSpace(model, design, fits[0])
    optimum = local_maxima(series_objective(space), space, fits, _TOLERANCE)[0]
    point = optimum.point
    row = space.rows(point[None])[0]

    at_edge = [
        place for place, value, *ends in zip(space.places, point, space.low, space.high, strict=True) if value in ends
    ]
    idle = _without_effect(model, row)
    warnings = [_edge_warning(model.names[place], row[place]) for place in at_edge if place not in idle]
    if idle:
        names = " and ".join(model.names[place] for place in idle)
        warnings.append(f"At this estimate the likelihood hardly depends on {names}, which the data do not identify.")
    if not optimum.converged:
        warnings.append("The search stopped before it reached a maximum of the likelihood. Try the method exact.")
    undefined = sorted({*at_edge, *idle})
    covariance = _covariance(space, point, ~np.isin(space.places, undefined))
    covariance = without_errors(covariance, undefined)
    if any(covariance[place, place] > row[place] ** 2 for place in model.places(Role.TEMPERING)):
        warnings.append(
            "alpha, theta and the scale trade off along a curved ridge, which standard errors describe poorly. "
            "The law itself is well determined; the method exact gives sound intervals."
        )
    return PointEstimate(row, covariance, optimum.converged, tuple(warnings))


def series_objective(space: SeriesSpace, log_prior: Callable[[Array], Array] | None = None) -> Objective:
    """The log likelihood, or with a prior the log posterior."""
    count = len(space.design.response)

    def log_densities(points: Array) -> Array:
        with np.errstate(all="ignore"):
            densities = space.model.equations.log_densities(space.rows(points), space.design)
            if log_prior:
                densities += log_prior(points)[:, None] / count
        return densities

    return Objective(log_densities, np.ones(count), space.low, space.high)


def local_maxima(objective: Objective, space: SeriesSpace, fits: list[RoughFit], tolerance: float) -> list[Optimum]:
    """One from each rough fit of the mean. The highest comes first."""
    starts = [objective.best(starting_points(space, fit))[0] for fit in fits[:_MOST_CLIMBS]]
    if objective.best(np.array(starts))[1] <= _NO_LIKELIHOOD:
        raise InputError("no law within the priors could have given these data; widen them, or free a fixed parameter")
    optima = [climb(objective, start, tolerance) for start in starts]
    return sorted(optima, key=lambda optimum: -optimum.log_likelihood)


def _without_effect(model: SeriesModel, row: Array) -> list[int]:
    """The shape of a normal law, and the memory of a scale that never moves."""
    values = dict(zip(model.parameters, row, strict=True))
    places = []
    if values[ALPHA] == ALPHA.high:
        places += model.places(Role.TEMPERING) + model.places(Role.SKEWNESS)
    if model.has_volatility and values[RISE] == values[FALL] == 0:
        places.append(model.parameters.index(MEMORY))
    return [place for place in places if place in model.free]


def _edge_warning(name: str, value: float) -> str:
    return (
        f"{name} is estimated at {value:.3g}, a limit of its range or of its prior. "
        "A standard error does not describe an estimate at a limit; a posterior does."
    )


def _covariance(space: SeriesSpace, point: Array, estimated: Array) -> Array:
    """Of the row, with only the `estimated` coordinates free."""
    information = Information.at(space, point).matrix()[np.ix_(estimated, estimated)]
    above, below, widths = neighbours(space, point, _JACOBIAN_INCREMENT)
    jacobian = ((space.rows(above) - space.rows(below)) / widths[:, None])[estimated]
    return np.asarray(jacobian.T @ inverse(information) @ jacobian)
