"""Tests of a portfolio's past values against the forecast that the model made for each of them.

A joint model can fit every column and still misjudge one portfolio, above all a hedge, whose risk is a small
difference of large ones. Two exact binomial tests look for that.

1. The number of past losses beyond their own value at risk, as in Kupiec (1995).
2. Among the periods whose forecast was about as wide as the next one's, the number of values between their forecast's
   quartiles, which should be half. This finds a model that is right on average, but wrong in a crash or in a calm.

The parameters were fitted to these same periods, so a pass is weaker evidence than a backtest's.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from stablefit.analysis.significance import binomial_p
from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.models.base import Model

# Each test fails a right model at most this often.
_SIGNIFICANCE = 0.005
# The periods like the next one are this share of all, but at least this many.
_ALIKE_SHARE = 0.05
_FEWEST_ALIKE = 40
# A width that is off by less than this factor does not fail, however clearly a long history shows it.
_HARMLESS_FACTOR = 1.25
_QUARTILES = (0.25, 0.5, 0.75)


@dataclass(frozen=True)
class History:
    """The tests at one level."""

    periods: int
    exceedances: int
    expected: float
    exceedances_p: float
    alike_periods: int
    width_ratio: float
    """In the periods like the next, the typical size of the values over the size that was forecast."""
    width_p: float

    @property
    def exceedances_fail(self) -> bool:
        return self.exceedances_p < _SIGNIFICANCE

    @property
    def width_fails(self) -> bool:
        return self.width_p < _SIGNIFICANCE and not 1 / _HARMLESS_FACTOR < self.width_ratio < _HARMLESS_FACTOR

    @property
    def failed(self) -> bool:
        return self.exceedances_fail or self.width_fails


def history_tests(
    model: Model, rows: Array, weights: Array, observations: Observations, direction: Array, levels: Sequence[float]
) -> list[History]:
    """One for each level."""
    probabilities = np.array([*_QUARTILES, *(1 - level for level in levels)])
    quantiles = model.past_quantiles(rows, weights, _with_one_more_row(observations), direction, probabilities)
    lower, median, upper = quantiles[:, : len(_QUARTILES)].T
    values = (observations.values @ direction)[1 - len(quantiles) :]

    widths = np.log(upper - lower)
    count = max(round(_ALIKE_SHARE * len(values)), _FEWEST_ALIKE)
    alike = np.argsort(np.abs(widths[:-1] - widths[-1]))[:count]
    errors = values - median[:-1]
    sizes = (errors / (np.where(errors > 0, upper[:-1], lower[:-1]) - median[:-1]))[alike]
    width = len(alike), float(np.median(sizes)), binomial_p(int((sizes > 1).sum()), len(alike), 0.5)

    tests = []
    for level, at_level in zip(levels, quantiles[:-1, len(_QUARTILES) :].T, strict=True):
        exceedances = int((values < at_level).sum())
        expected = round(len(values) * (1 - level), 6)
        tests.append(
            History(len(values), exceedances, expected, binomial_p(exceedances, len(values), 1 - level), *width)
        )
    return tests


def _with_one_more_row(observations: Observations) -> Observations:
    """A forecast does not depend on its own row, so that of any added row is the forecast for the next period."""
    count = len(observations.values)
    repeated = observations[np.append(np.arange(count), count - 1)]
    return replace(repeated, fitted_rows=observations.fitted_rows or count)
