"""Many tempered stable laws at once, such as one for each posterior draw, as the check and the risk figures need them.

The law and its parameters are those of `TemperedStable` in `tempered.py`. That class evaluates one law precisely. This
one gives up some precision for speed, by interpolating in coarser tables. A *standard* law has γ = 1 and δ = 0.
"""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.line import UnivariateLaws
from stablefit.laws.mixtures.mixing_sampling import sample_mixing
from stablefit.laws.mixtures.tempered_cumulative import LogOddsTable
from stablefit.laws.mixtures.tempered_density import mean_shift
from stablefit.laws.mixtures.tempered_lattice import fast_tempered_logpdf

# With this many nodes, quantiles err by under 1e-3 of their distance from the centre.
_TABLE_NODES = 801
# The model check needs quantiles at log odds out to ±50.
_TABLE_DEPTH = 60.0


@dataclass(frozen=True, eq=False)
class TemperedLaws(UnivariateLaws):
    rows: Array
    """(α, θ, skew, γ, δ), of shape (m, 5), with α of at least 0.1 and θ above 0."""

    @property
    def noun(self) -> str:
        return "tempered stable law"

    @property
    def alpha(self) -> Array:
        return self.rows[:, 0]

    @property
    def shapes(self) -> Array:
        """(α, θ, skew): the parameters that do not depend on the units."""
        return self.rows[:, :3]

    @property
    def gamma(self) -> Array:
        return self.rows[:, 3]

    @property
    def delta(self) -> Array:
        return self.rows[:, 4]

    def __getitem__(self, chosen: slice | Array) -> "TemperedLaws":
        return TemperedLaws(self.rows[chosen])

    def quantiles(self, log_odds: Array) -> Array:
        return self._from_standard(self._table.quantiles(self.each(log_odds)))

    def cdf(self, x: Array) -> Array:
        return self._table.cdf(self._to_standard(x))

    def logpdf(self, x: Array) -> Array:
        return fast_tempered_logpdf(self._to_standard(x), self.shapes) - np.log(self.gamma)[:, None]

    def sample(self, count: int, rng: np.random.Generator) -> Array:
        draws = [standard_tempered_sample(alpha, theta, skew, count, rng) for alpha, theta, skew in self.shapes]
        return self._from_standard(np.array(draws))

    def summed(self, horizon: int) -> "TemperedLaws":
        """A sum of h draws has parameters (α, θ g², skew g, γ g, δ h), where g = h^(1/α)."""
        alpha, theta, skew = self.shapes.T
        growth = float(horizon) ** (1 / alpha)
        columns = [alpha, theta * growth**2, skew * growth, self.gamma * growth, self.delta * horizon]
        return TemperedLaws(np.column_stack(columns))

    def rescaled(self, centre: Array | float, scale: Array | float) -> "TemperedLaws":
        return TemperedLaws(np.column_stack([self.shapes, scale * self.gamma, centre + scale * self.delta]))

    @property
    def is_finite(self) -> Array:
        return np.asarray(np.isfinite(self.rows).all(axis=1))

    @property
    def _table(self) -> LogOddsTable:
        return _table_of(self.shapes.astype(float).tobytes())

    def _to_standard(self, x: Array) -> Array:
        return (self.each(x) - self.delta[:, None]) / self.gamma[:, None]

    def _from_standard(self, z: Array) -> Array:
        return self.delta[:, None] + self.gamma[:, None] * z


def standard_tempered_sample(alpha: float, theta: float, skew: float, count: int, rng: np.random.Generator) -> Array:
    """Draws of skew (A - E A) + √(2A) Z, where A is the positive mixing variable and Z is standard normal."""
    mixing = sample_mixing(alpha, theta, count, rng)
    return skew * mixing - mean_shift(alpha, theta, skew) + np.sqrt(2 * mixing) * rng.standard_normal(count)


@lru_cache(maxsize=2)
def _table_of(packed_shapes: bytes) -> LogOddsTable:
    """The table for these rows of (α, θ, skew). They are passed as bytes, since an array cannot be a cache's key.

    The cache serves an elliptical fit, whose columns and portfolios all have the same shapes and so share one table.
    """
    shapes = np.frombuffer(packed_shapes).reshape(-1, 3)
    return LogOddsTable.of(shapes, lambda z: fast_tempered_logpdf(z, shapes), _TABLE_NODES, _TABLE_DEPTH)
