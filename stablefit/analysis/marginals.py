"""Each parameter's marginal mean, standard deviation and central 95% interval."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.models.base import Model

_INTERVAL = (0.025, 0.975)
_NORMAL_QUANTILE = 1.959963984540054
# To relabel an sd, relabel the mean plus this fraction of the sd. The step is small so that no angle wraps around.
_SMALL_STEP = 1e-4


@dataclass(frozen=True)
class Moments:
    mean: Array
    sd: Array

    def labelled_like(self, model: Model, target: Array) -> "Moments":
        """The same moments, with the masses relabelled to match the row `target`."""
        pair = np.array([self.mean, self.mean + _SMALL_STEP * np.nan_to_num(self.sd)])
        mean, stepped = model.relabelled(pair, target, source=self.mean)
        if np.array_equal(mean, self.mean):
            return self
        return Moments(mean, np.abs(model.deviations(stepped, mean)) / _SMALL_STEP)


@dataclass(frozen=True)
class Marginals:
    mean: Array
    sd: Array
    lower: Array
    upper: Array

    @classmethod
    def of_draws(cls, model: Model, rows: Array, weights: Array) -> "Marginals":
        """Summarise weighted draws. An angle's interval surrounds its mean, so it may extend below 0 or above 2π."""
        mean = model.centre_of(rows, weights)
        deviations = model.deviations(rows, mean)
        lower, upper = mean + _interval_ends(deviations, weights)
        # Rescale so that squaring cannot overflow, and work in place because the draws may fill much of the memory.
        unit = np.maximum(np.maximum(deviations.max(axis=0), -deviations.min(axis=0)), 1e-300)
        deviations /= unit
        variance = weights @ np.square(deviations, out=deviations)
        return cls(mean, unit * np.sqrt(variance), lower, upper)

    @classmethod
    def of_estimate(cls, model: Model, row: Array, errors: Array) -> "Marginals":
        """Wald intervals, estimate ± 1.96 standard errors, clipped to each parameter's range."""
        low = np.array([parameter.low for parameter in model.parameters])
        high = np.array([parameter.high for parameter in model.parameters])
        reach = _NORMAL_QUANTILE * errors
        return cls(row, errors, np.maximum(row - reach, low), np.minimum(row + reach, high))

    def with_last_errors(self, model: Model, errors: Array) -> "Marginals":
        """A copy in which the last `len(errors)` parameters have these standard errors, and Wald intervals."""
        first = len(self.mean) - len(errors)
        sd = np.concatenate([self.sd[:first], errors])
        wald = self.of_estimate(model, self.mean, sd)
        lower = np.concatenate([self.lower[:first], wald.lower[first:]])
        upper = np.concatenate([self.upper[:first], wald.upper[first:]])
        return Marginals(self.mean, sd, lower, upper)

    def as_dict(self, names: tuple[str, ...]) -> dict[str, dict[str, float]]:
        figures = np.column_stack(list(vars(self).values())).tolist()
        return {name: dict(zip(vars(self), row, strict=True)) for name, row in zip(names, figures, strict=True)}


def _interval_ends(rows: Array, weights: Array) -> Array:
    """Each column's weighted 2.5% and 97.5% quantiles.

    NumPy's weighted quantile loops over the columns in Python, which is too slow for as many as 45,000 of them.
    """
    ends = np.empty((len(_INTERVAL), rows.shape[1]))
    for block in blocks(rows.shape[1], len(rows)):
        columns = np.ascontiguousarray(rows[:, block].T)
        order = columns.argsort(axis=1)
        cumulative = weights[order].cumsum(axis=1)
        cumulative /= cumulative[:, -1:]
        ranks = np.column_stack([(cumulative < level).sum(axis=1) for level in _INTERVAL])
        ends[:, block] = np.take_along_axis(columns, np.take_along_axis(order, ranks, axis=1), axis=1).T
    return ends
