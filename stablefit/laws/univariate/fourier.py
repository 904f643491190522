"""The standard S0 density by FFT inversion in the centre and Bergström's (1952) series in the tails.

This is the likelihood of Lombardi's (2007) sampler. For one (α, β):

1. Build the tail series, a sum of powers of |x|, and find the distance (its `reach`) beyond which it is accurate.
2. Within that distance, invert the characteristic function by one FFT, and interpolate linearly.
3. The FFT gives the periodic sum Σ f(x + k × period). Subtract the terms with k ≠ 0, computed from the series.
"""

from dataclasses import dataclass
from math import exp, gamma, hypot, lgamma, log, pi, sqrt, tan

import numpy as np

from stablefit.arrays import Array

# Below this α the transform needs tens of thousands of points.
MIN_ALPHA = 0.2
# tan(πα/2) has a pole at α = 1. Moving α this far from it hardly changes the law, and keeps enough digits.
POLE_GAP = 1e-4

# The series converges for α < 1 and is asymptotic above. It takes over where its last term is this small.
_CONVERGENT_ORDERS = np.arange(1.0, 33.0)
_ASYMPTOTIC_ORDERS = np.arange(1.0, 13.0)
_LAST_TERM = 1e-9

# Near α = 1 the S1 origin, about which the series is expanded, moves far from the mode. Beyond this distance the series
# is expanded about the S0 origin instead, to a total order of four.
_FAR_ORIGIN = 30.0
_RECENTRED_REACH = 60.0
_RECENTRED_ORDERS = np.array([(j, k) for j in range(1, 5) for k in range(5 - j)], dtype=float).T

# The FFT's period, as a multiple of the series' reach.
_PERIOD_RATIO = 4
# Within the reach the aliased tails are smooth, so they are interpolated from eight Chebyshev nodes.
_ALIAS_NODES = np.cos(pi * (np.arange(8) + 0.5) / 8) / _PERIOD_RATIO
_ALIAS_DEGREES = np.arange(len(_ALIAS_NODES))
_ALIAS_FIT = np.linalg.inv(_ALIAS_NODES[:, None] ** _ALIAS_DEGREES)
# A term of the series that aliases less than this is far below `_LAST_TERM`.
_NEGLIGIBLE_ALIAS = 1e-11
# The frequencies end where t^α = _LAST_DECAY + 2/α. The second term allows for the slow decay of |cf| at a small α.
_LAST_DECAY = 18
# The grid's spacing, in units of the mode's width √(-f/f''). Linear interpolation then errs by about 1e-4 at the mode.
_SPACING = 0.025


@dataclass(frozen=True)
class _TailSeries:
    """f(centre ± x) = Σ weights[0 or 1] x^-powers, for x ≥ reach."""

    centre: float
    reach: float
    powers: Array
    weights: Array

    def density(self, offset: Array) -> Array:
        right, left = self.weights @ np.abs(offset) ** -self.powers[:, None]
        return np.where(offset > 0, right, left)

    def aliases(self, offset: Array, period: float) -> Array:
        """Σ f(centre + offset + k period) over k ≠ 0: the tails that a discrete transform folds into its window."""
        from scipy import special

        weights = self.weights * period**-self.powers
        matters = np.abs(weights).max(axis=0) > _NEGLIGIBLE_ALIAS
        right, left = weights[:, matters] @ special.zeta(self.powers[matters, None], 1 + _ALIAS_NODES)
        coefficients = _ALIAS_FIT @ (right + left[::-1])
        factors = np.empty((len(_ALIAS_NODES), len(offset)))
        factors[0] = 1
        factors[1:] = offset / period
        monomials = np.multiply.accumulate(factors)
        return coefficients @ monomials


def off_the_pole(alpha: float) -> float:
    """α, moved to 1 ± POLE_GAP if it is closer to 1 than that. S0 laws are continuous there."""
    if abs(alpha - 1) >= POLE_GAP:
        return alpha
    return 1 - POLE_GAP if alpha < 1 else 1 + POLE_GAP


def fourier_logpdf(z: Array, alpha: float, beta: float) -> Array:
    """The log density at a vector of points, for α ≥ MIN_ALPHA. Densities under about 1e-9 in a light tail are lost."""
    if alpha == 2:
        return -(z**2) / 4 - log(4 * pi) / 2
    alpha = off_the_pole(alpha)
    skew = beta * tan(pi / 2 * alpha)
    series = _bergstrom_series(alpha, skew)
    offset = z - series.centre
    central = np.abs(offset) < series.reach
    if central.all():
        density = _inverted(offset, alpha, skew, series)
    else:
        density = np.empty(len(z))
        density[central] = _inverted(offset[central], alpha, skew, series)
        density[~central] = series.density(offset[~central])
    if alpha < 1 and abs(beta) == 1:
        outside_support = beta * (z + skew) <= 0
        density[outside_support] = 0
    return np.log(density, out=np.full(len(z), -np.inf), where=density > 0)


def _bergstrom_series(alpha: float, skew: float) -> _TailSeries:
    """Expand the characteristic function, exp(-(1 - i skew) t^α - i skew t), and invert it term by term."""
    from scipy import special

    if abs(skew) < _FAR_ORIGIN:
        orders = _CONVERGENT_ORDERS if alpha < 1 else _ASYMPTOTIC_ORDERS
        last = float(orders[-1])
        log_ratio = (lgamma(alpha * last + 1) - lgamma(last + 1) - log(_LAST_TERM)) / last
        centre = -skew
        reach = (hypot(1, skew) * exp(log_ratio)) ** (1 / alpha)
        powers = alpha * orders + 1
        terms = complex(-1, skew) ** orders / special.gamma(orders + 1)
    else:
        orders, shifts = _RECENTRED_ORDERS
        centre = 0.0
        reach = _RECENTRED_REACH
        powers = alpha * orders + shifts + 1
        terms = complex(-1, skew) ** orders * complex(0, -skew) ** shifts
        terms /= special.gamma(_RECENTRED_ORDERS + 1).prod(axis=0)
    transforms = special.gamma(powers) / pi * np.exp(-0.5j * pi * powers)
    weights = (np.array([terms, terms.conj()]) * transforms).real
    return _TailSeries(centre, reach, powers, weights)


def _inverted(offset: Array, alpha: float, skew: float, series: _TailSeries) -> Array:
    """The density at offsets from the series' centre that are within its reach, interpolated from one FFT."""
    from scipy import fft

    period = _PERIOD_RATIO * series.reach
    step = 2 * pi / period
    last_frequency = (_LAST_DECAY + 2 / alpha) ** (1 / alpha)
    frequencies = step * np.arange(int(last_frequency / step) + 2)
    mode_width = sqrt(gamma(1 / alpha) / gamma(3 / alpha))
    spacing = _SPACING * mode_width
    size = fft.next_fast_len(max(int(period / spacing), 2 * len(frequencies)), real=True)

    first = series.centre - period / 2
    # The conjugate characteristic function. α is at least POLE_GAP from 1, so cancellation does no harm.
    spectrum = np.exp(complex(-1, -skew) * frequencies**alpha + 1j * (skew + first) * frequencies)
    grid = np.fft.irfft(spectrum, size)
    position = offset * (size / period) + size / 2
    cell = position.astype(np.intp)
    below = grid[cell]
    periodic = (below + (grid[cell + 1] - below) * (position - cell)) * (size / period)
    return periodic - series.aliases(offset, period)
