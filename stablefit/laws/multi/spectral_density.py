"""The density of X = Σ vⱼ Zⱼ + centre in d dimensions, for d or d + 1 vectors vⱼ that span the space.

The Zⱼ are independent standard stable variables with density f. Let V be the matrix whose columns are the vⱼ.

- With d vectors, z = V⁻¹(x − centre), and the density is Π f(zⱼ) / |det V|.
- With d + 1 vectors, the solutions of V z = x − centre form a line z + s u, where u is a unit vector with V u = 0. The
  density is ∫ Π f(zⱼ + s uⱼ) ds / √det(V Vᵀ), which `line_integral.py` computes.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.batches import Loadings
from stablefit.laws.multi.line_integral import LogFactor, Rule, log_line_integrals
from stablefit.laws.univariate.density import standard_logpdf
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.framed_density import FramedDensity
from stablefit.laws.univariate.tables import frame

# The rule for `logpdf`, accurate to about 1e-4.
_FINE = Rule(step=0.04, margin=30.0, refinements=12, precision=np.float64)
# The rule for likelihoods: each observation's density is accurate to about 1%, and the errors mostly cancel.
_QUICK = Rule(step=0.3, margin=0.2, refinements=2, precision=np.float32)
# A standard law has about 90% of its mass within _BODY^(1/α) of its mode.
_BODY = 10.0
# In a light tail, the fast log density is inaccurate below about twice this value, so the exact one takes over.
_DEEPEST_TABULATED = -5000.0
# Vectors count as not spanning the space if their smallest singular value is below this fraction of their largest.
_FLAT = 1e-13
# The quick rule clips the variables at this size, so that its nodes stay finite in single precision.
_LARGEST_QUICK = 1e20
# Integrals are computed this many at a time, so that their nodes fit in the cache.
_QUICK_LINES = 2400
_FINE_LINES = 200


@dataclass(frozen=True)
class _Unmixing:
    """For each law, the solutions z of V z = x - centre: `inverse @ (x - centre)`, plus any multiple of `null`."""

    inverse: Array
    null: Array
    log_volume: Array
    """log √det(V Vᵀ), or -inf where the vectors do not span the space."""

    @classmethod
    def of(cls, vectors: Array) -> "_Unmixing":
        dimension = vectors.shape[2]
        # Rescale each coordinate, or data in very different units would make V seem singular.
        units = np.maximum(np.abs(vectors).max(axis=1, keepdims=True), np.finfo(float).tiny)
        left, singular, right = np.linalg.svd(vectors / units)
        spans = singular[:, -1] > _FLAT * singular[:, 0]
        singular[~spans] = 1
        inverse = left[:, :, :dimension] / singular[:, None] @ right / units
        log_volume = np.log(singular * units[:, 0]).sum(axis=1)
        return cls(inverse, left[:, :, -1], np.where(spans, log_volume, -np.inf))


def spans_the_space(law: Loadings) -> bool:
    _, masses, dimension = law.vectors.shape
    return masses >= dimension and bool(np.isfinite(_Unmixing.of(law.vectors).log_volume[0]))


def spectral_logpdf(x: Array, law: Loadings) -> Array:
    """The log density of one law at each finite row of x."""
    alpha = float(law.alpha[0])
    beta = float(law.beta[0])
    unmixing = _Unmixing.of(law.vectors)
    variables = unmixing.inverse[0] @ (x - law.centre).T
    if len(variables) == x.shape[1]:
        return standard_logpdf(variables, alpha, beta).sum(axis=0) - unmixing.log_volume
    centre, width = frame(law.alpha, law.beta)
    framed = (variables - centre) / width

    def integrals(columns: Array, log_factor: LogFactor) -> Array:
        values = np.empty(columns.shape[1])
        for block in blocks(len(values), 1, _FINE_LINES):
            offsets = columns[:, block]
            slopes = np.broadcast_to(unmixing.null.T, offsets.shape)
            values[block] = log_line_integrals(offsets, slopes, _body(law), log_factor, _FINE)
        return values

    values = integrals(framed, lambda y, _: fast_logpdf(centre + width * y, alpha, beta))
    deep = values < _DEEPEST_TABULATED
    values[deep] = integrals(framed[:, deep], lambda y, _: standard_logpdf(centre + width * y, alpha, beta))
    return values + np.log(width) - unmixing.log_volume


def extra_mass_log_likelihood(x: Array, laws: Loadings) -> Array:
    """The log likelihood of the rows of x under each law of d + 1 vectors. The laws share one β."""
    unmixing = _Unmixing.of(laws.vectors)
    centre, width = frame(laws.alpha, laws.beta)
    body = _body(laws)
    totals = np.zeros(len(width))
    for block in blocks(len(totals), len(x), _QUICK_LINES):
        density = FramedDensity.of(laws.alpha[block], float(laws.beta[0]))
        for rows in blocks(len(x), 1, _QUICK_LINES):
            variables = unmixing.inverse[block] @ (x[rows].T - laws.centre[block, :, None])
            framed = (variables - centre[block, None, None]) / width[block, None, None]
            totals[block] += _quick_totals(framed, unmixing.null[block], body[block], density)
    log_volume = unmixing.log_volume + x.shape[1] * np.log(width)
    return np.where(np.isfinite(log_volume), totals - len(x) * log_volume, -np.inf)


def _body(laws: Loadings) -> Array:
    """The distance that holds about 90% of each standard law, in units of the width from `tables.frame`."""
    return _BODY ** (1 / laws.alpha) / frame(laws.alpha, laws.beta)[1]


def _quick_totals(framed: Array, null: Array, body: Array, density: FramedDensity) -> Array:
    """For each law, the sum of its rows' log integrals. `framed` has shape (laws, masses, rows)."""
    laws, masses, rows = framed.shape
    law = np.repeat(np.arange(laws), rows)
    offsets = framed.swapaxes(0, 1).reshape(masses, -1).clip(-_LARGEST_QUICK, _LARGEST_QUICK)

    def log_factor(y: Array, line: Array) -> Array:
        return density.logpdf(y, law.take(line, mode="clip"))

    return log_line_integrals(offsets, null.T[:, law], body[law], log_factor, _QUICK).reshape(laws, rows).sum(axis=1)
