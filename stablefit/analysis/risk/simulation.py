"""Risk by simulating paths, where the profit has no law in closed form.

A hundred posterior draws stand for the rest. They are evenly spread from the least risky to the most, as ranked by a
small pilot simulation. Two sets of paths are drawn under them.

1. Each draw gets random numbers of its own. Pooled, these paths are a large sample of the predictive law. They give
   the predictive figures, and each column's contribution to the shortfall.
2. Every draw gets the same random numbers, so that the draws' figures differ by their parameters and little by chance.
   These give the posterior's spread. Their shared error is removed by scaling them so that their pooled figure equals
   that of the first set. What remains of chance is measured by computing each figure on both halves of the paths: if
   the halves have rank correlation ρ over the draws, a share 2ρ / (1 + ρ) of the variance is the parameters' (the
   formula of Spearman and Brown), and the spread is narrowed to that share.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil, sqrt

import numpy as np

from stablefit.analysis.risk.holdings import Holding
from stablefit.analysis.risk.losses import POSTERIOR_LEVELS, Estimate, Losses
from stablefit.arrays import HUGE, Array, blocks, generator
from stablefit.data.quality.checks import centred_ranks
from stablefit.errors import InputError
from stablefit.models.base import PathSimulator
from stablefit.models.series.simulated_sums import MAX_SIMULATED_HORIZON

_DRAWS = 100
# The pilot ranks each draw by the mean of the worst tenth of this many paths, within this many simulated values.
_PILOT_PATHS = 100
_PILOT_VALUES = 30_000_000
# With fewer draws than this, a 95% interval would have none beyond its ends.
_FEWEST_DRAWS = 40

# Each set aims at this many simulated values, which take a few seconds.
_VALUES_AFFORDED = 100_000_000
# The second set is left out, and the intervals with it, if its least useful size is more than this.
_MOST_VALUES = 400_000_000
# The first set keeps each column's profit on each path, and at most this many numbers.
_MOST_KEPT = 20_000_000
# Paths are simulated in blocks of about this many values.
_BLOCK_VALUES = 1_000_000
# These give a 99% quantile to about 1% and 5%.
_MOST_POOLED_PATHS = 200_000
_FEWEST_POOLED_PATHS = 4_000
_MOST_PATHS_A_DRAW = 3_000
# Each draw needs this many paths beyond its value at risk.
_FEWEST_IN_TAIL = 10
# Below this share of the variance, the parameters' part cannot be measured against chance.
_LEAST_RELIABILITY = 0.3
# The largest of a heavy tail's losses would decide the shares alone, so this part of the tail shares its weight evenly.
_EVENED_PART = 0.1

_PILOT_STREAM, _COMMON_STREAM, _FIRST_OWN_STREAM = range(3)


@dataclass(frozen=True)
class Simulation:
    simulate: PathSimulator
    candidates: Array
    """Equally weighted indices of rows of parameters, from the least risky in the next period to the most."""
    holding: Holding
    horizon: int
    seed: int

    def __post_init__(self) -> None:
        if self.horizon > MAX_SIMULATED_HORIZON:
            raise InputError(
                f"these figures are simulated, which allows a horizon of up to {MAX_SIMULATED_HORIZON} periods, "
                f"not {self.horizon}; choose a shorter horizon, or fit data of a longer period"
            )

    @property
    def paths(self) -> int:
        """In the predictive sample."""
        return len(self._pooled)

    def losses(self, levels: Sequence[float], infinite: Array) -> list[Losses]:
        """`infinite` marks the rows of parameters whose shortfall is known to be infinite."""
        common = self._common(max(levels))
        return [self._losses_at(level, common, infinite) for level in levels]

    def shares(self, level: float) -> Array:
        """Each column's mean loss on the paths beyond the value at risk, as a share of their sum (Euler's rule)."""
        count = max(round(self.paths * (1 - level)), 1)
        worst = self._pooled[np.argsort(self._pooled.sum(axis=1))[:count]]
        extreme = worst[: int(_EVENED_PART * count)]
        totals = extreme.sum(axis=1, keepdims=True)
        if len(extreme) and (totals < 0).all():
            extreme *= totals.mean() / totals
        means = worst.mean(axis=0)
        return np.asarray(means / means.sum()) + 0.0

    def error(self, level: float) -> float:
        """The standard error of the predictive value at risk, from the order statistics one binomial sd either side."""
        step = sqrt(level * (1 - level) / self.paths)
        low, high = np.quantile(self._pooled.sum(axis=1), np.clip([1 - level - step, 1 - level + step], 0, 1))
        return float(high - low) / 2

    @cached_property
    def draws(self) -> Array:
        """Over many periods the risk depends on the volatility's persistence, which the next period does not show."""
        ranked = self.candidates
        affordable = _PILOT_VALUES // (_PILOT_PATHS * self._values_a_path)
        if self.horizon > 1 and min(len(ranked), affordable) > _DRAWS:
            ranked = _evenly(ranked, affordable)
            worst = [np.sort(self._totals(draw, _PILOT_PATHS, _PILOT_STREAM))[: _PILOT_PATHS // 10] for draw in ranked]
            ranked = ranked[np.argsort(-np.mean(worst, axis=1))]
        return _evenly(ranked, _DRAWS)

    @property
    def _values_a_path(self) -> int:
        return self.horizon * len(self.holding.amounts)

    @cached_property
    def _pooled(self) -> Array:
        """The first set: each column's profit on each path."""
        affordable = min(_VALUES_AFFORDED // self._values_a_path, _MOST_KEPT // len(self.holding.amounts))
        paths = int(np.clip(affordable, _FEWEST_POOLED_PATHS, _MOST_POOLED_PATHS)) // len(self.draws)
        streams = enumerate(self.draws, start=_FIRST_OWN_STREAM)
        return np.concatenate([block for stream, draw in streams for block in self._profits(draw, paths, stream)])

    def _common(self, level: float) -> tuple[Array, Array] | None:
        """The second set: the draws that it uses, and the total profit on each of their paths."""
        if len(set(self.draws.tolist())) == 1:
            return None
        needed = ceil(_FEWEST_IN_TAIL / (1 - level))
        if _FEWEST_DRAWS * needed * self._values_a_path > _MOST_VALUES:
            return None
        affordable = _VALUES_AFFORDED // self._values_a_path
        count = int(np.clip(affordable // needed, _FEWEST_DRAWS, len(self.draws)))
        paths = max(min(affordable // count, _MOST_PATHS_A_DRAW), needed)
        if count * paths > _MOST_KEPT:
            return None
        draws = _evenly(self.draws, count)
        return draws, np.array([self._totals(draw, paths, _COMMON_STREAM) for draw in draws])

    def _totals(self, draw: int, paths: int, stream: int) -> Array:
        return np.concatenate([block.sum(axis=1) for block in self._profits(draw, paths, stream)])

    def _profits(self, draw: int, paths: int, stream: int) -> Iterator[Array]:
        # An explosive path is held at a size at which sums over the columns and the paths stay finite.
        largest = HUGE / _MOST_KEPT
        for number, block in enumerate(blocks(paths, self._values_a_path, _BLOCK_VALUES)):
            rng = generator(self.seed, stream, number)
            with np.errstate(over="ignore", invalid="ignore"):
                profits = self.holding.column_profits(self.simulate(draw, self.horizon, block.stop - block.start, rng))
            worst = np.maximum(-self.holding.greatest_column_losses, -largest)
            yield np.where(np.isnan(profits), worst, profits).clip(-largest, largest)

    def _losses_at(self, level: float, common: tuple[Array, Array] | None, infinite: Array) -> Losses:
        at_risk, shortfall = map(float, _sample_risk(self._pooled.sum(axis=1), level))
        infinite_share = infinite[self.draws].mean()
        predictive_shortfall = np.inf if infinite.any() else shortfall
        if common is None:
            median_shortfall = np.inf if infinite_share > 1 / 2 else shortfall
            return Losses(Estimate(at_risk, at_risk), Estimate(predictive_shortfall, median_shortfall))
        draws, totals = common
        samples = totals, totals.ravel(), *np.array_split(totals, 2, axis=1)
        at_risks, shortfalls = zip(*(_sample_risk(sample, level) for sample in samples), strict=True)
        return Losses(
            self._estimate(at_risk, at_risks, np.zeros(len(draws), dtype=bool)),
            self._estimate(predictive_shortfall, shortfalls, infinite[draws]),
        )

    def _estimate(self, predictive: float, common: Sequence[Array], infinite: Array) -> Estimate:
        """`common` has the figure on the second set of paths: by draw, pooled, and by draw on each half."""
        by_draw, pooled, first_half, second_half = common
        figures = _rescaled(by_draw, float(pooled), predictive)
        reliability = _reliability(first_half, second_half)
        median = np.median(figures)
        figures = median + sqrt(reliability) * (figures - median)
        figures = np.where(infinite, np.inf, np.minimum(figures, self.holding.greatest_column_losses.sum()))
        estimate = Estimate.of(predictive, _quantiles(figures))
        return estimate if reliability >= _LEAST_RELIABILITY or infinite.all() else estimate.without_intervals()


def _evenly(ranked: Array, most: int) -> Array:
    """At most this many, from the middles of equal strata."""
    count = min(most, len(ranked))
    return ranked[((np.arange(count) + 0.5) * len(ranked) / count).astype(int)]


def _sample_risk(profits: Array, level: float) -> tuple[Array, Array]:
    """The value at risk and the expected shortfall of the samples along the last axis."""
    quantile = np.quantile(profits, 1 - level, axis=-1, method="median_unbiased")
    excess = np.maximum(quantile[..., None] - profits, 0).mean(axis=-1)
    return -quantile, excess / (1 - level) - quantile


def _rescaled(figures: Array, pooled: float, predictive: float) -> Array:
    """Removes the error that the draws share. Figures that are not all losses are shifted, since no ratio serves."""
    if not np.isfinite(predictive):
        return figures
    if min(figures.min(), pooled, predictive) > 0:
        return figures * (predictive / pooled)
    return figures + (predictive - pooled)


def _reliability(first: Array, second: Array) -> float:
    """The share of the variance between the draws that is not chance, from their figures on two halves of the paths."""
    first, second = centred_ranks(first), centred_ranks(second)
    if not first.any() or not second.any():
        return 1.0
    correlation = max(float(first @ second / sqrt((first @ first) * (second @ second))), 0.0)
    return 2 * correlation / (1 + correlation)


def _quantiles(figures: Array) -> Array:
    """Hazen's rule suits draws that sit at the middles of equal strata. An end that touches infinity is infinite."""
    quantiles = np.quantile(np.minimum(figures, HUGE), POSTERIOR_LEVELS, method="hazen")
    return np.where(np.isinf(np.quantile(figures, POSTERIOR_LEVELS, method="higher")), np.inf, quantiles)
