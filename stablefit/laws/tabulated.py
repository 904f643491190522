"""Univariate laws held as tables of quantiles, for mixtures and sums that have no closed form.

A table has a row for each law, and holds its quantiles at fixed log odds, log(p / (1 - p)). For exponential tails
a quantile is nearly linear in the log odds, so linear interpolation keeps about three digits. A mixture or a sum is
tabulated by computing its distribution function at suitable points, and inverting that by interpolation.
"""

from dataclasses import dataclass, field, replace

import numpy as np

from stablefit.arrays import TINY, Array
from stablefit.errors import InputError
from stablefit.laws.line import UnivariateLaws

# The nodes are densest near 0, where the quantile function curves most. The outermost are at a probability of 1e-13.
LOG_ODDS = np.sinh(np.linspace(-1, 1, 161) * np.arcsinh(30.0))
# An expectation is computed by the trapezoid rule over the log odds of F(X), which have a logistic law.
_NODES = np.linspace(-18, 18, 121)
_WEIGHTS = np.cosh(_NODES / 2) ** -2 / np.sum(np.cosh(_NODES / 2) ** -2)
# A law's width is measured between its quantiles at 0.1% and 99.9%.
_WIDTH_LOG_ODDS = np.array([-7.0, 7.0])
# A variance leaves out the outer 1e-5 of the probability, so that it is finite under power tails too.
_VARIANCE_REACH = 12.0


@dataclass(frozen=True, eq=False)
class TabulatedLaws(UnivariateLaws):
    table: Array
    """Each law's quantiles at `log_odds`."""
    terms: UnivariateLaws
    """For each tabulated law, an original law that supplies its name, its α and whether its tail mean is infinite."""
    log_odds: Array = field(default_factory=LOG_ODDS.view)

    @classmethod
    def of(cls, laws: UnivariateLaws) -> "TabulatedLaws":
        return cls(np.maximum.accumulate(laws.quantiles(LOG_ODDS), axis=1), laws)

    @classmethod
    def mixtures(cls, laws: UnivariateLaws, centres: Array, scales: Array) -> "TabulatedLaws":
        """For each period, the equal mixture of the laws of centre + scale · X. Both arrays are (laws, periods)."""
        tables = cls.of(laws).table
        # The components' mean quantiles are near the mixture's, so its distribution function is evaluated at them.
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
        """The equal mixture of `laws`, as a batch of one."""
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
        return replace(self, table=self.table[chosen], terms=self.terms[chosen])

    def quantiles(self, log_odds: Array) -> Array:
        positions = np.interp(self.each(log_odds), self.log_odds, np.arange(len(self.log_odds)))
        cells = np.minimum(positions.astype(np.intp), len(self.log_odds) - 2)
        lower = np.take_along_axis(self.table, cells, axis=1)
        upper = np.take_along_axis(self.table, cells + 1, axis=1)
        return np.asarray(lower + (positions - cells) * (upper - lower))

    def tail_mean(self, probability: float) -> Array:
        return np.where(self.has_infinite_tail_mean, -np.inf, super().tail_mean(probability))

    def logpdf(self, x: Array) -> Array:
        """The log of p (1 - p) times the slope of the log odds. Beyond the table, the tails are exponential."""
        log_slopes = -np.log(np.maximum(np.gradient(self.table, self.log_odds, axis=1), TINY))
        densities = []
        for points, table, own_log_slopes in zip(self.each(x), self.table, log_slopes, strict=True):
            log_slope = np.interp(points, table, own_log_slopes)
            beyond = np.abs(points - points.clip(table[0], table[-1]))
            depth = np.abs(np.interp(points, table, self.log_odds)) + beyond * np.exp(log_slope)
            densities.append(log_slope - depth - 2 * np.log1p(np.exp(-depth)))
        return np.array(densities)

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        return self.quantiles(rng.logistic(size=(len(self), count)))

    def summed(self, horizon: int) -> UnivariateLaws:
        if horizon != 1:
            raise InputError("a tabulated law cannot be summed over periods; forecast the whole horizon at once")
        return self

    def rescaled(self, centre: Array | float, scale: Array | float) -> "TabulatedLaws":
        """The laws of centre + scale · X. For tabulated laws the scale may also be zero or negative."""
        scale = np.reshape(scale, (-1, 1))
        table = np.where(scale < 0, self.table[:, ::-1], self.table)
        return replace(self, table=np.reshape(centre, (-1, 1)) + scale * table)

    def plus(self, other: "TabulatedLaws") -> "TabulatedLaws":
        """The laws of X + Y, with Y independent and from the corresponding law of `other`. `terms` is kept from X.

        Both must be tabulated at `LOG_ODDS`.
        """
        points = self.table + other.table
        return replace(self, table=_inverted(points, self.log_odds_of_sum(other, points)))

    def log_odds_of_sum(self, other: "TabulatedLaws", points: Array) -> Array:
        """The log odds of P(X + Y ≤ z) = E F(z - Y), at a row of points z for each pair of laws.

        The expectation is taken over the narrower law, because the wider law's F is smooth between the nodes.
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
    """Tables of quantiles at `LOG_ODDS`, interpolated from each law's log odds at its own increasing points."""
    return np.array([np.interp(LOG_ODDS, own, row) for own, row in zip(log_odds, points, strict=True)])
