"""Laws on the line held as tables of quantiles, for mixtures and sums that have no closed form.

A table has each law's quantiles at fixed log odds, log(p / (1 - p)). The log odds are nearly linear in x for
exponential tails, so linear interpolation keeps about three digits of a quantile.
"""

from dataclasses import dataclass, replace

import numpy as np

from stablefit.arrays import TINY, Array
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws

# Closest near 0, where the quantiles bend most. The last is at a probability of 1e-13.
LOG_ODDS = np.sinh(np.linspace(-1, 1, 161) * np.arcsinh(30.0))
# A mean over a law is taken by the trapezoid rule in its log odds, whose own law is logistic.
_NODES = np.linspace(-18, 18, 121)
_WEIGHTS = np.cosh(_NODES / 2) ** -2 / np.sum(np.cosh(_NODES / 2) ** -2)
# Two laws are compared in width between the quantiles at 0.1% and 99.9%.
_WIDTH_LOG_ODDS = np.array([-7.0, 7.0])
# A variance leaves out the outer 1e-5 of the probability, so that it is finite under power tails too.
_VARIANCE_REACH = 12.0


@dataclass(frozen=True, eq=False)
class TabulatedLaws(UnivariateLaws):
    table: Array
    """Each law's quantiles at `LOG_ODDS`."""
    terms: UnivariateLaws
    """For each law, one whose tails it inherits."""

    @classmethod
    def of(cls, laws: UnivariateLaws) -> "TabulatedLaws":
        return cls(np.maximum.accumulate(laws.quantiles(LOG_ODDS), axis=1), laws)

    @classmethod
    def mixtures(cls, laws: UnivariateLaws, centres: Array, scales: Array) -> "TabulatedLaws":
        """For each period, the equal mixture over the laws of centre + scale · X. Both are (laws, periods)."""
        tables = cls.of(laws).table
        # The draws' mean quantiles are near the mixture's, which makes them good points at which to evaluate it.
        points = (centres.sum(axis=0)[:, None] + scales.T @ tables) / len(laws)
        below = np.zeros(points.shape)
        above = np.zeros(points.shape)
        for table, centre, scale in zip(tables, centres, scales, strict=True):
            odds = np.exp(np.interp((points - centre[:, None]) / scale[:, None], table, LOG_ODDS))
            upper_tail = 1 / (1 + odds)
            above += upper_tail
            below += odds * upper_tail
        heaviest = np.full(len(points), laws.alpha.argmin())
        return cls(_inverted(points, np.log(below / above)), laws[heaviest])

    @classmethod
    def mixture(cls, laws: UnivariateLaws) -> "TabulatedLaws":
        """The one law that is the equal mixture of these."""
        return cls.mixtures(laws, np.zeros((len(laws), 1)), np.ones((len(laws), 1)))

    @property
    def noun(self) -> str:
        return self.terms.noun

    @property
    def alpha(self) -> Array:
        return self.terms.alpha

    @property
    def has_infinite_tail_mean(self) -> Array:
        return self.terms.has_infinite_tail_mean

    @property
    def variances(self) -> Array:
        kept = np.abs(_NODES) <= _VARIANCE_REACH
        values = self.quantiles(_NODES[kept])
        return np.asarray(np.square(values - (values @ _WEIGHTS[kept])[:, None]) @ _WEIGHTS[kept])

    def __getitem__(self, chosen: slice | Array) -> "TabulatedLaws":
        return TabulatedLaws(self.table[chosen], self.terms[chosen])

    def quantiles(self, log_odds: Array) -> Array:
        positions = np.interp(self.each(log_odds), LOG_ODDS, np.arange(len(LOG_ODDS)))
        cells = np.minimum(positions.astype(np.intp), len(LOG_ODDS) - 2)
        lower = np.take_along_axis(self.table, cells, axis=1)
        upper = np.take_along_axis(self.table, cells + 1, axis=1)
        return np.asarray(lower + (positions - cells) * (upper - lower))

    def tail_mean(self, probability: float) -> Array:
        return np.where(self.has_infinite_tail_mean, -np.inf, super().tail_mean(probability))

    def logpdf(self, x: Array) -> Array:
        """p (1 - p) times the slope of the log odds. Beyond the table the tails go on exponentially."""
        log_slopes = -np.log(np.maximum(np.gradient(self.table, LOG_ODDS, axis=1), TINY))
        densities = []
        for points, table, own_log_slopes in zip(self.each(x), self.table, log_slopes, strict=True):
            log_slope = np.interp(points, table, own_log_slopes)
            beyond = np.abs(points - points.clip(table[0], table[-1]))
            depth = np.abs(np.interp(points, table, LOG_ODDS)) + beyond * np.exp(log_slope)
            densities.append(log_slope - depth - 2 * np.log1p(np.exp(-depth)))
        return np.array(densities)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.quantiles(rng.logistic(size=(len(self), count)))

    def summed(self, horizon: int) -> UnivariateLaws:
        if horizon != 1:
            raise InputError("a tabulated law is that of one period; forecast the whole horizon at once")
        return self

    def rescaled(self, centre: Array | float, scale: Array | float) -> "TabulatedLaws":
        """Here a scale may also be zero or negative."""
        scale = np.reshape(scale, (-1, 1))
        table = np.where(scale < 0, self.table[:, ::-1], self.table)
        return replace(self, table=np.reshape(centre, (-1, 1)) + scale * table)

    def plus(self, other: "TabulatedLaws") -> "TabulatedLaws":
        """The laws of X + Y, for an independent Y from the other law in the same place. They keep these `terms`."""
        points = self.table + other.table
        return replace(self, table=_inverted(points, self.log_odds_of_sum(other, points)))

    def log_odds_of_sum(self, other: "TabulatedLaws", points: Array) -> Array:
        """Those of P(X + Y ≤ z) = E F(z - Y), at a row of points z for each pair of laws.

        The mean is taken over the narrower of the two, since the wider one's F is smooth across its nodes.
        """
        own_widths, other_widths = (np.diff(laws.quantiles(_WIDTH_LOG_ODDS)) for laws in (self, other))
        is_wider = own_widths >= other_widths
        wide_tables = np.where(is_wider, self.table, other.table)
        narrow_nodes = np.where(is_wider, other.quantiles(_NODES), self.quantiles(_NODES))
        log_odds = np.empty(points.shape)
        for law, (table, nodes) in enumerate(zip(wide_tables, narrow_nodes, strict=True)):
            odds = np.exp(np.interp(points[law] - nodes[:, None], table, LOG_ODDS))
            upper_tails = 1 / (1 + odds)
            log_odds[law] = np.log(_WEIGHTS @ (odds * upper_tails) / (_WEIGHTS @ upper_tails))
        return log_odds


def _inverted(points: Array, log_odds: Array) -> Array:
    """Tables of quantiles, from each law's log odds at its own increasing points."""
    return np.array([np.interp(LOG_ODDS, own, row) for own, row in zip(log_odds, points, strict=True)])
