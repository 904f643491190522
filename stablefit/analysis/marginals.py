"""Each parameter's mean, sd and interval."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.models.base import Model

_INTERVAL = (0.025, 0.975)
_NORMAL_QUANTILE = 1.959963984540054
# A step of this share of the sd follows a relabelling, and stays clear of any wrapping of an angle.
_SMALL_STEP = 1e-4


@dataclass(frozen=True)
class Moments:
    mean: Array
    sd: Array

    def labelled_like(self, model: Model, target: Array) -> "Moments":
        """With the masses numbered as in `target`."""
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
        """An angle's interval lies around its mean, so it may start below 0 or end above 2π."""
        mean = model.centre_of(rows, weights)
        deviations = model.deviations(rows, mean)
        lower, upper = mean + _interval_ends(deviations, weights)
        # In units that cannot overflow when squared, and in place, since the draws may fill much of the memory.
        unit = np.maximum(np.maximum(deviations.max(axis=0), -deviations.min(axis=0)), 1e-300)
        deviations /= unit
        variance = weights @ np.square(deviations, out=deviations)
        return cls(mean, unit * np.sqrt(variance), lower, upper)

    @classmethod
    def of_estimate(cls, model: Model, row: Array, errors: Array) -> "Marginals":
        """Wald intervals, cut at each parameter's limits."""
        low = np.array([parameter.low for parameter in model.parameters])
        high = np.array([parameter.high for parameter in model.parameters])
        reach = _NORMAL_QUANTILE * errors
        return cls(row, errors, np.maximum(row - reach, low), np.minimum(row + reach, high))

    def with_last_errors(self, model: Model, errors: Array) -> "Marginals":
        """The last parameters are point estimates with these standard errors."""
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
    """Weighted quantiles of each column. NumPy's loop over the columns in Python, of which there may be 45,000."""
    ends = np.empty((len(_INTERVAL), rows.shape[1]))
    for block in blocks(rows.shape[1], len(rows)):
        columns = np.ascontiguousarray(rows[:, block].T)
        order = columns.argsort(axis=1)
        cumulative = weights[order].cumsum(axis=1)
        cumulative /= cumulative[:, -1:]
        ranks = np.column_stack([(cumulative < level).sum(axis=1) for level in _INTERVAL])
        ends[:, block] = np.take_along_axis(columns, np.take_along_axis(order, ranks, axis=1), axis=1).T
    return ends
