"""What is held, and how the columns' values become its profit.

A portfolio is a weighted sum of the fitted values, Σ w_j x_j. Positions are amounts of money, and are revalued: an
amount A in a column whose log returns sum to x makes a profit of A (eˣ - 1).
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np

from stablefit.arrays import HUGE, Array
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws
from stablefit.models.base import Model
from stablefit.models.series.innovations.tempered import TemperedInnovations
from stablefit.models.spec import ModelSpec

NextPeriod = Callable[[Array], UnivariateLaws]
"""Takes a combination of the columns, and gives its law in the next period under each row of parameters."""

# No asset's typical return is this large, so values that are must be in per cent, or not be returns at all.
_LARGEST_TYPICAL_RETURN = 0.25
# A tail's shape is read from its quantiles at these log odds: one unit step near e^-35, and one near e^-25.
_FAR_LOG_ODDS = np.array([-35.0, -34.0, -25.0, -24.0])
_STEPS_APART = _FAR_LOG_ODDS[2] - _FAR_LOG_ODDS[0]
# From the nearer step to the farther, a stable law's power tail widens by e^(10/α), and its light tail narrows.
_POWER_TAIL_WIDENING = 2.0
# The most volatile column is judged by this many of the latest rows.
_RECENT_ROWS = 100


@dataclass(frozen=True)
class Holding(ABC):
    is_revalued: ClassVar[bool] = False
    """Whether the profit is not simply the sum of `direction`."""

    amounts: Array
    """One for each column. A negative one is short."""

    @property
    @abstractmethod
    def direction(self) -> Array:
        """The combination of the columns whose forecast is needed."""

    @abstractmethod
    def needs_simulation(self, model: Model, horizon: int) -> bool:
        """Whether the profit's law cannot be read off the model's forecast for `direction`."""

    @abstractmethod
    def profit(self, sums: Array) -> Array:
        """The profit when `direction` sums to each of these values. It rises with them."""

    @abstractmethod
    def column_profits(self, paths: Array) -> Array:
        """Each column's profit on each path. `paths` has shape (periods, paths, d), and the result (paths, d)."""

    @abstractmethod
    def has_infinite_shortfall(
        self, laws: UnivariateLaws, spec: ModelSpec, horizon: int, next_period: NextPeriod
    ) -> Array:
        """Under each row of parameters, whether the loss has no mean. `laws` are those of `direction`."""

    @abstractmethod
    def as_one_column(self, values: Array) -> tuple[Array, "Holding"]:
        """Its own history as a single series, and the holding of that series which stands for it."""

    @property
    def greatest_column_losses(self) -> Array:
        return np.where(self.amounts == 0, 0.0, np.inf)


class WeightedSum(Holding):
    @property
    def direction(self) -> Array:
        return self.amounts

    def needs_simulation(self, model: Model, horizon: int) -> bool:
        return horizon > 1 and not model.forecasts_sums

    def profit(self, sums: Array) -> Array:
        return sums

    def column_profits(self, paths: Array) -> Array:
        return np.asarray(paths.sum(axis=0) * self.amounts)

    def has_infinite_shortfall(
        self, laws: UnivariateLaws, spec: ModelSpec, horizon: int, next_period: NextPeriod
    ) -> Array:
        return laws.has_infinite_tail_mean

    def as_one_column(self, values: Array) -> tuple[Array, Holding]:
        gross = np.abs(self.amounts).sum()
        return values @ (self.amounts / gross), WeightedSum(np.array([gross]))


@dataclass(frozen=True)
class Positions(Holding):
    """Money, held unchanged over the horizon."""

    is_revalued = True

    simple: bool
    """Whether the values are simple returns, which compound, and not log returns, which add."""
    volatilities: Array
    """Each column's recent size, in any unit."""

    @classmethod
    def of(cls, amounts: Array, observations: Observations) -> "Positions":
        if observations.returns == "diff":
            raise InputError(
                "--positions needs returns, but this fit is of differences; give --portfolio the number of units held, "
                "and its figures are money"
            )
        sizes = np.abs(observations.values)
        typical = np.where(amounts != 0, np.median(sizes, axis=0), 0)
        if observations.returns == "none" and typical.max() > _LARGEST_TYPICAL_RETURN:
            raise InputError(
                f"--positions needs returns as fractions, but a typical value of "
                f"{observations.columns[typical.argmax()]} is {typical.max():.3g}. If these are per cent, divide them "
                "by 100 and fit again; if they are not returns, use --portfolio"
            )
        return cls(amounts, observations.returns == "simple", sizes[-_RECENT_ROWS:].mean(axis=0))

    @cached_property
    def _is_single(self) -> bool:
        return bool(np.count_nonzero(self.amounts) == 1)

    @property
    def direction(self) -> Array:
        return np.sign(self.amounts) if self._is_single else self.amounts

    def needs_simulation(self, model: Model, horizon: int) -> bool:
        """A series' own forecast of a sum has too few paths for money, since eˣ magnifies their error."""
        return not self._is_single or (horizon > 1 and (self.simple or model.spec.in_time))

    def profit(self, sums: Array) -> Array:
        amount = self.amounts.sum()
        with np.errstate(over="ignore"):
            return np.clip(amount * self._growth(np.sign(amount) * sums[None]), -HUGE, HUGE)

    def column_profits(self, paths: Array) -> Array:
        with np.errstate(over="ignore", invalid="ignore"):
            return np.where(self.amounts != 0, self.amounts * self._growth(paths), 0.0)

    def has_infinite_shortfall(
        self, laws: UnivariateLaws, spec: ModelSpec, horizon: int, next_period: NextPeriod
    ) -> Array:
        """Only a short position can lose without limit. It does so in the mean if its price has no mean."""
        if (self.amounts >= 0).all():
            return np.zeros(len(laws), dtype=bool)
        if not self._is_single:
            wildest = np.argmax(np.where(self.amounts < 0, self.volatilities, -1))
            laws = next_period(-np.eye(len(self.amounts))[wildest])
        far_step, near_step = np.diff(laws.quantiles(_FAR_LOG_ODDS))[:, ::2].T
        is_tempered = spec.tails == TemperedInnovations.name
        has_power_tail = np.full(len(laws), spec.innovations.tail_index is not None and not is_tempered)
        if spec.has_stable_tails:
            # A normal law has no power tail, and a totally skewed one has only one.
            has_power_tail = ~(far_step <= _POWER_TAIL_WIDENING * near_step)
        # One large rise raises the scale of the periods after it, so their returns multiply it.
        compounds = horizon > 1 and spec.has_volatility
        if self.simple:
            # The price after h periods is of degree h in the first shock, so its mean needs a tail index above h.
            lacks_that_moment = spec.has_stable_tails | (far_step >= np.exp(_STEPS_APART / horizon) * near_step)
            return np.asarray(laws.has_infinite_tail_mean | (has_power_tail & compounds & lacks_that_moment))
        # Where P(X > x) falls as exp(-x / step), the mean of exp(X) is finite only for a step below 1.
        return np.asarray(has_power_tail | (far_step >= 1) | compounds)

    def as_one_column(self, values: Array) -> tuple[Array, Holding]:
        """The amounts are taken to have been restored every period."""
        gross = np.abs(self.amounts).sum()
        returns = self.column_profits(values[None]).sum(axis=1) / gross
        if (self.amounts < 0).any() or returns.min() <= -1:
            return returns, WeightedSum(np.array([gross]))
        return np.log1p(returns), Positions(np.array([gross]), simple=False, volatilities=np.ones(1))

    @property
    def greatest_column_losses(self) -> Array:
        return np.where(self.amounts < 0, np.inf, self.amounts)

    def _growth(self, paths: Array) -> Array:
        """The simple return over all the periods, which are the first axis. A price cannot fall below zero."""
        if self.simple:
            return np.asarray(np.maximum(1 + paths, 0).prod(axis=0) - 1)
        return np.asarray(np.expm1(paths.sum(axis=0)))
