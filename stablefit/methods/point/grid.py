"""The projection estimate of a bivariate spectral measure, by Nolan, Panorska and McCulloch (2001).

With mass m_j at direction s_j, the projection on t has γ^α = Σ m_j |t·s_j|^α and βγ^α = Σ m_j |t·s_j|^α sgn(t·s_j).
Estimating γ and β along each direction of a grid leaves a linear system for the masses on that grid.
"""

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.laws.parameterization import location_shift
from stablefit.laws.sphere import unit_vectors
from stablefit.laws.tables import MIN_ALPHA
from stablefit.methods.point.estimate import PointEstimate
from stablefit.models.priors import Fixed
from stablefit.models.univariate.model import UnivariateModel, default_priors
from stablefit.models.univariate.quantile_matching import check_spread, match_quantiles, sample_quantiles

_BOOTSTRAP_SAMPLES = 100
_MAX_RESAMPLE = 4000
# A projection this much narrower than the widest is only rounding, and says nothing of α.
_FLAT = 1e-9


def grid_estimate(points: Array, directions: int, rng: np.random.Generator) -> PointEstimate:
    """The row α, w1..wK, φ1..φK, μ1, μ2, scale. The mass at φj is scale^α wj, and μ is the S1 location."""
    if points.ndim != 2 or points.shape[1] != 2:
        raise InputError("The method grid fits two columns. Choose two, or use another method.")
    if directions < 4 or directions % 2:
        raise InputError(f"The grid needs an even number of directions, at least 4, not {directions}. Try 40 or 80.")
    angles = 2 * np.pi / directions * np.arange(directions)
    # Opposite directions give mirrored projections, so half of them say everything.
    axes = unit_vectors(angles[: directions // 2, None])
    centre = np.median(points, axis=0)
    centred = points - centre
    quantiles = _projected_quantiles(centred, axes)
    check_spread(np.max(quantiles[:, 3] - quantiles[:, 1]))
    row = _row(quantiles, angles)

    # A large sample is resampled in part, and the quantiles' errors are shrunk to its full size.
    size = min(len(points), _MAX_RESAMPLE)
    resampled = [_projected_quantiles(rng.choice(centred, size), axes) for _ in range(_BOOTSTRAP_SAMPLES)]
    replicates = quantiles + np.sqrt(size / len(points)) * (np.array(resampled) - quantiles)
    covariance = np.cov([_row(replicate, angles) - row for replicate in replicates], rowvar=False)
    row[-3:-1] += centre
    return PointEstimate(row, covariance, warnings=_warnings(row[0]))


def _projected_quantiles(points: Array, axes: Array) -> Array:
    return np.vstack([sample_quantiles(axes[block] @ points.T) for block in blocks(len(axes), len(points))])


def _row(quantiles: Array, angles: Array) -> Array:
    from scipy.optimize import nnls

    spreads = quantiles[:, 3] - quantiles[:, 1]
    alpha = match_quantiles(quantiles[spreads >= _FLAT * spreads.max()], UnivariateModel())[:, 0].mean()
    alpha = float(np.clip(alpha, MIN_ALPHA, 2))
    _, beta, gamma, delta = match_quantiles(quantiles, UnivariateModel(default_priors() | {"alpha": Fixed(alpha)})).T
    if not gamma.any():
        # A resample of heavily tied data can lose all its spread.
        return np.concatenate([[alpha], np.full(len(angles), 1 / len(angles)), angles, np.zeros(3)])

    axes = unit_vectors(angles[: len(quantiles), None])
    # Rounding turns cos(π/2) into zero, where a small α would magnify it.
    cosines = (axes @ unit_vectors(angles[:, None]).T).round(14)
    even = np.abs(cosines) ** alpha
    odd = even * np.sign(cosines)
    power = (gamma / gamma.max()) ** alpha
    masses = nnls(np.vstack([even, odd]), np.concatenate([power, beta * power]), maxiter=100 * len(angles))[0]

    # The shift from S0 is the fitted measure's own, so that the fitted law lies over the data even near α = 1.
    fitted = np.maximum(even @ masses, 1e-30)
    shift = location_shift(alpha, odd @ masses / fitted, gamma.max() * fitted ** (1 / alpha))
    location = np.linalg.lstsq(axes, delta - shift)[0]
    return np.concatenate(
        [[alpha], masses / masses.sum(), angles, location, [gamma.max() * masses.sum() ** (1 / alpha)]]
    )


def _warnings(alpha: float) -> tuple[str, ...]:
    if alpha > 1.9:
        return ("alpha is near 2, where many spectral measures give almost the same law. Do not trust single weights.",)
    if abs(alpha - 1) < 0.1:
        return (
            "alpha is near 1, where projections barely tell a direction from its opposite and the S1 location is "
            "unstable. Trust only the sum of each two opposite weights.",
        )
    if alpha < MIN_ALPHA + 1e-9:
        return (f"alpha stopped at {MIN_ALPHA}, the least that this method covers. It may be smaller.",)
    return ()
