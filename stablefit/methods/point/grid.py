"""The projection estimate of a bivariate spectral measure, by Nolan, Panorska and McCulloch (2001).

With mass m_j at direction s_j, the projection on t has γ^α = Σ m_j |t·s_j|^α and βγ^α = Σ m_j |t·s_j|^α sgn(t·s_j).

1. Project the data on each direction of an even grid, and estimate each projection's law by McCulloch's method.
2. Take α as the mean of the projections' estimates, and re-estimate their β, γ and δ with α fixed.
3. Solve the linear system above for masses on the same grid, by non-negative least squares.
4. Fit the location to the projections' locations, by least squares.

Standard errors come from a nonparametric bootstrap.
"""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.laws.multi.sphere import unit_vectors
from stablefit.laws.univariate.parameterization import ALPHA_INDEX, location_shift
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.methods.point.edges import AT_LEAST_ALPHA
from stablefit.methods.point.estimate import PointEstimate
from stablefit.models.priors import Fixed
from stablefit.models.univariate.family import default_priors
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import (
    check_spread,
    interquartile_range,
    match_quantiles,
    sample_quantiles,
)

# 100 resamples give each standard error to about 7%. Each costs a sort for every direction, so its size is capped.
_BOOTSTRAP_SAMPLES = 100
_MAX_RESAMPLE = 4000
# A projection whose spread is under this fraction of the widest is rounding error, and is left out of α's estimate.
_FLAT = 1e-9
# Rounding to this many decimals turns cos(π/2) into zero, where a small α would magnify it.
_COSINE_DECIMALS = 14
# Neighbouring directions make the system ill-conditioned, so it gets far more iterations than SciPy's default.
_ITERATIONS_PER_MASS = 100
# The floor of a projection's fitted γ^α, which avoids 0/0.
_LEAST_POWER = 1e-30
# Within this distance of α = 2 or of α = 1, projections say little about single masses.
_DEGENERATE_WITHIN = 0.1
# α is a mean over the projections, so it meets its bound only to within rounding.
_ROUNDING = 1e-9
# The columns of μ1 and μ2 in a row, which ends with μ1, μ2, scale.
_LOCATION = slice(-3, -1)


def grid_estimate(points: Array, directions: int, rng: np.random.Generator) -> PointEstimate:
    """The row α, w1..wK, φ1..φK, μ1, μ2, scale. The mass at φj is scale^α wj, and μ is the S1 location."""
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError("The method grid fits two columns. Choose two, or use another method.")
    if directions < 4 or directions % 2:
        raise InputError(f"The grid needs an even number of directions, at least 4, not {directions}. Try 40 or 80.")
    angles = 2 * np.pi / directions * np.arange(directions)
    # Opposite directions give mirrored projections, so only half of the directions are needed.
    axes = unit_vectors(angles[: directions // 2, None])
    centre = np.median(points, axis=0)
    centred = points - centre
    quantiles = _projected_quantiles(centred, axes)
    check_spread(interquartile_range(quantiles).max())
    row = _row(quantiles, angles)

    # For a large sample the resamples are smaller than n, and the quantiles' errors are rescaled by √(size / n).
    size = min(len(points), _MAX_RESAMPLE)
    resampled = [_projected_quantiles(rng.choice(centred, size), axes) for _ in range(_BOOTSTRAP_SAMPLES)]
    replicates = quantiles + np.sqrt(size / len(points)) * (np.array(resampled) - quantiles)
    covariance = np.cov([_row(replicate, angles) - row for replicate in replicates], rowvar=False)
    row[_LOCATION] += centre
    return PointEstimate(row, covariance, warnings=_warnings(row[ALPHA_INDEX]))


def _projected_quantiles(points: Array, axes: Array) -> Array:
    return np.vstack([sample_quantiles(axes[block] @ points.T) for block in blocks(len(axes), len(points))])


def _row(quantiles: Array, angles: Array) -> Array:
    """The estimate from the quantiles of the projections on the first half of the directions."""
    alpha = _common_alpha(quantiles)
    model = UnivariateModel(default_priors() | {"alpha": Fixed(alpha)})
    _, beta, gamma, delta = match_quantiles(quantiles, model).T
    if not gamma.any():
        # A resample of heavily tied data can lose all its spread.
        even_weights = np.full(len(angles), 1 / len(angles))
        return np.concatenate([[alpha], even_weights, angles, np.zeros(2), [0.0]])

    axes = unit_vectors(angles[: len(quantiles), None])
    cosines = (axes @ unit_vectors(angles[:, None]).T).round(_COSINE_DECIMALS)
    even = np.abs(cosines) ** alpha
    odd = even * np.sign(cosines)
    # In units of the widest projection, so that the data's scale cannot overflow.
    unit = gamma.max()
    masses = _masses(even, odd, (gamma / unit) ** alpha, beta)

    # Convert S0 locations to S1 with the fitted β and γ. The fitted law then matches the data even near α = 1.
    fitted_power = np.maximum(even @ masses, _LEAST_POWER)
    fitted_beta = odd @ masses / fitted_power
    fitted_gamma = unit * fitted_power ** (1 / alpha)
    s1_delta = delta - location_shift(alpha, fitted_beta, fitted_gamma)
    location, *_ = np.linalg.lstsq(axes, s1_delta)

    scale = unit * masses.sum() ** (1 / alpha)
    return np.concatenate([[alpha], masses / masses.sum(), angles, location, [scale]])


def _common_alpha(quantiles: Array) -> float:
    """The mean of the projections' own estimates."""
    spreads = interquartile_range(quantiles)
    informative = quantiles[spreads >= _FLAT * spreads.max()]
    alphas = match_quantiles(informative, UnivariateModel())[:, ALPHA_INDEX]
    return float(np.clip(alphas.mean(), MIN_ALPHA, 2))


def _masses(even: Array, odd: Array, power: Array, beta: Array) -> Array:
    """The non-negative masses that best reproduce each projection's γ^α (given as `power`) and βγ^α."""
    from scipy.optimize import nnls

    system = np.vstack([even, odd])
    wanted = np.concatenate([power, beta * power])
    masses, _ = nnls(system, wanted, maxiter=_ITERATIONS_PER_MASS * system.shape[1])
    return masses


def _warnings(alpha: float) -> tuple[str, ...]:
    if alpha > 2 - _DEGENERATE_WITHIN:
        return ("alpha is near 2, where many spectral measures give almost the same law. Do not trust single weights.",)
    if abs(alpha - 1) < _DEGENERATE_WITHIN:
        return (
            "alpha is near 1, where projections barely tell a direction from its opposite and the S1 location is "
            "unstable. Trust only the sum of each two opposite weights.",
        )
    if alpha < MIN_ALPHA + _ROUNDING:
        return (AT_LEAST_ALPHA,)
    return ()
