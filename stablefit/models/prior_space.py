"""A model's independent priors, in the form that `samplers.simulation.target.Prior` specifies.

A point has one coordinate for each free parameter: the parameter itself, or log(x - origin) if its prior is
log-uniform. Its normal scores are Φ⁻¹(F(point)), where F is the prior's distribution function, so under the prior the
scores are independent standard normal variables.
"""

from dataclasses import dataclass
from functools import cached_property
from math import inf, log
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.models.base import Model
from stablefit.models.priors import LogUniform, Normal, Prior

# Probabilities stay this far inside (0, 1), so that no parameter lands on its bound, where a simulator may fail.
_EDGE = 1e-12


@dataclass(frozen=True)
class PriorSpace:
    """Converts between normal scores, points and the model's rows. Every free parameter's prior must be proper."""

    model: Model

    @cached_property
    def _priors(self) -> list[Prior]:
        return [self.model.priors[self.model.names[column]] for column in self.model.free]

    @cached_property
    def low(self) -> Array:
        return np.array([_bounds(prior)[0] for prior in self._priors])

    @cached_property
    def high(self) -> Array:
        return np.array([_bounds(prior)[1] for prior in self._priors])

    def points(self, scores: Array) -> Array:
        return np.column_stack([*map(_point, self._priors, scores.T)])

    def scores(self, points: Array) -> Array:
        return np.column_stack([*map(_score, self._priors, points.T)])

    def rows(self, points: Array) -> Array:
        """The model's rows, with its fixed parameters."""
        rows = np.empty((len(points), len(self.model.names)))
        for column, prior, values in zip(self.model.free, self._priors, points.T, strict=True):
            values = prior.origin + np.exp(values) if isinstance(prior, LogUniform) else values
            rows[:, column] = values.clip(prior.low, prior.high)
        return self.model.with_fixed(rows)


def _bounds(prior: Prior) -> tuple[float, float]:
    if isinstance(prior, LogUniform):
        return log(prior.low - prior.origin), log(prior.high - prior.origin)
    return prior.low, prior.high


def _point(prior: Prior, scores: Array) -> Array:
    from scipy.special import ndtr

    low, high = _bounds(prior)
    if not isinstance(prior, Normal):
        return low + (high - low) * ndtr(scores).clip(_EDGE, 1 - _EDGE)
    if (low, high) == (-inf, inf):
        return prior.mean + prior.sd * scores
    return _truncated_normal(prior).ppf(ndtr(scores).clip(_EDGE, 1 - _EDGE))


def _score(prior: Prior, points: Array) -> Array:
    from scipy.special import ndtri

    low, high = _bounds(prior)
    if not isinstance(prior, Normal):
        return ndtri(((points - low) / (high - low)).clip(_EDGE, 1 - _EDGE))
    if (low, high) == (-inf, inf):
        return (points - prior.mean) / prior.sd
    return ndtri(_truncated_normal(prior).cdf(points).clip(_EDGE, 1 - _EDGE))


def _truncated_normal(prior: Normal) -> Any:
    from scipy.stats import truncnorm

    return truncnorm((prior.low - prior.mean) / prior.sd, (prior.high - prior.mean) / prior.sd, prior.mean, prior.sd)
