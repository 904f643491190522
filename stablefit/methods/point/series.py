"""Maximum likelihood for a time-series model, with standard errors from the Fisher information.

The scoring method of `scoring.py` starts from each of a few rough fits of the mean equation, and the highest maximum is
kept. The covariance is the inverse information, mapped from the search's coordinates to the parameters by the delta
method. A parameter that is on a bound, or that is not identified at the estimate, gets no standard error.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.point.edges import without_errors
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.point.scoring import Objective, Optimum, climb
from stablefit.models.parameters import Role
from stablefit.models.series.information import Information, inverse, neighbours
from stablefit.models.series.model import SeriesModel
from stablefit.models.series.regression import RoughFit, rough_fits
from stablefit.models.series.space import SeriesSpace

# A gain this small moves the estimate by a twentieth of a standard error. The flat ridge of α and θ allows no better.
_TOLERANCE = 1e-3
# The most rough fits of the mean that are used as starts.
_MOST_CLIMBS = 3
_JACOBIAN_INCREMENT = 1e-6
# If one row holds this share of the information on a coefficient, the estimate's error is heavy-tailed, not normal.
_DOMINANT_LEVERAGE = 0.5
# The log likelihood that `Objective.best` reports when the likelihood is zero.
_NO_LIKELIHOOD = np.finfo(float).min


def series_maximum_likelihood(observations: Observations, model: SeriesModel) -> PointEstimate:
    """The maximum-likelihood estimate. The priors supply only bounds and fixed values."""
    design = model.checked_design(observations)
    fits = rough_fits(design)
    space = SeriesSpace(model, design, fits[0])
    optimum = local_maxima(series_objective(space, fits[0]), space, fits, _TOLERANCE)[0]
    point = optimum.point
    row = space.rows(point[None])[0]
    indices = np.array(space.indices)

    at_low = indices[point <= space.low].tolist()
    at_high = indices[point >= space.high].tolist()
    unidentified = _unidentified(model, row)
    at_edge = sorted({*at_low, *at_high} - {*unidentified})
    # A parameter whose bound merely cuts a likelihood ridge short still counts as free, so that the other parameters'
    # errors include the uncertainty along the ridge.
    ridge_ends = _ridge_ends(model, at_low, at_high)
    held = unidentified + [index for index in at_edge if index not in ridge_ends]

    information = Information.at(space, point)
    covariance = _covariance(space, point, information, ~np.isin(indices, held))
    warnings = [_edge_warning(model.names[index], row[index]) for index in at_edge]
    if unidentified:
        names = " and ".join(model.names[index] for index in unidentified)
        warnings.append(f"At this estimate the likelihood hardly depends on {names}, which the data do not identify.")
    if not optimum.converged:
        warnings.append("The search stopped before it reached a maximum of the likelihood. Try the method exact.")
    warnings += _doubts_about_errors(model, row, covariance, information)
    return PointEstimate(row, without_errors(covariance, at_edge + unidentified), optimum.converged, tuple(warnings))


def series_objective(space: SeriesSpace, rough: RoughFit, with_prior: bool = False) -> Objective:
    """The log likelihood, or with the prior the log posterior."""

    def log_densities(points: Array) -> Array:
        with np.errstate(all="ignore"):
            rows, log_jacobian = space.rows_and_log_jacobian(points)
            densities = space.model.equations.log_densities(rows, space.design)
            if with_prior:
                densities += (space.model.log_prior(rows) + log_jacobian)[:, None] / space.count
        return densities

    objective = Objective(log_densities, space.design.counts, space.low, space.high)
    if not len(space.design.terms):
        return objective
    # The fit passes through a row of high leverage. That row's scores then vanish, so their outer product misses its
    # curvature, which is added back here.
    information = Information.at(space, _best_start(objective, space, rough))
    return replace(objective, added_information=information.matrix(information.leverages(space.design.counts)))


def local_maxima(objective: Objective, space: SeriesSpace, fits: list[RoughFit], tolerance: float) -> list[Optimum]:
    """The local maximum reached from each rough fit of the mean, highest first."""
    optima = [climb(objective, _best_start(objective, space, fit), tolerance) for fit in fits[:_MOST_CLIMBS]]
    return sorted(optima, key=lambda optimum: -optimum.log_likelihood)


def _best_start(objective: Objective, space: SeriesSpace, rough: RoughFit) -> Array:
    start, log_likelihood = objective.best(space.starting_points(rough))
    if log_likelihood <= _NO_LIKELIHOOD:
        raise InputError("no law within the priors could have given these data; widen them, or free a fixed parameter")
    return start


def _unidentified(model: SeriesModel, row: Array) -> list[int]:
    """The free parameters that have no effect at this row, such as the skewness of a normal law."""
    values = dict(zip(model.parameters, row, strict=True))
    indices = [model.parameters.index(one) for part in model.equations.parts for one in part.unidentified(values)]
    return [index for index in indices if index in model.free]


def _ridge_ends(model: SeriesModel, at_low: list[int], at_high: list[int]) -> list[int]:
    """The parameters that are at a bound only because it cuts a ridge short."""
    lower_ends, upper_ends = model.equations.innovations.ridge_ends()
    ends = [index for index in at_low if model.parameters[index] in lower_ends]
    return ends + [index for index in at_high if model.parameters[index] in upper_ends]


def _doubts_about_errors(model: SeriesModel, row: Array, covariance: Array, information: Information) -> Iterator[str]:
    shape, variances = model.equations.shapes(np.array([row, np.diag(covariance)]))
    yield from model.equations.innovations.estimate_warnings(shape, variances)
    if model.indices(Role.COEFFICIENT):
        leverage = information.leverages(information.counts).max()
        if leverage > _DOMINANT_LEVERAGE:
            yield (
                f"One row holds {min(leverage, 1):.0%} of the information on a coefficient, whose error therefore has "
                "heavy tails that its standard error understates. The method exact allows for them."
            )


def _edge_warning(name: str, value: float) -> str:
    return (
        f"{name} is estimated at {value:.3g}, a limit of its range or of its prior. "
        "A standard error does not describe an estimate at a limit; a posterior does."
    )


def _covariance(space: SeriesSpace, point: Array, information: Information, estimated: Array) -> Array:
    """The covariance of the parameters, with only the `estimated` coordinates free."""
    matrix = information.matrix()[np.ix_(estimated, estimated)]
    above, below, widths = neighbours(space, point, _JACOBIAN_INCREMENT)
    jacobian = ((space.rows(above) - space.rows(below)) / widths[:, None])[estimated]
    return np.asarray(jacobian.T @ inverse(matrix) @ jacobian)
