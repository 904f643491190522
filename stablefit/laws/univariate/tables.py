"""The tables behind the fast density and quantiles: their grids, their contents and their interpolation in α and β.

`tables.npz` holds a table of densities and a table of tail probabilities, both computed by `density.py`. Each has a row
for every (α, β) of a 66 × 27 grid; negative β follows by symmetry. A row's nodes are at fixed values of the *reach*,
defined by z = centre + width sinh(reach / α), so that every power tail's probability falls as exp(-|reach|). The centre
and the width, called the law's *frame*, depend on (α, β).

The entries are not logarithms. Near α = 2 and β = 1 a heavy tail vanishes linearly in the parameters, which a cubic
follows exactly.
"""

from functools import cache
from pathlib import Path

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.errors import InputError
from stablefit.laws.univariate.density import standard_cdf, standard_logpdf
from stablefit.laws.univariate.light_tail import position_and_width

TABLE_FILE = Path(__file__).with_name("tables.npz")
MIN_ALPHA = 0.3
# An interpolated entry is raised to this before its logarithm is taken.
FLOOR = np.float32(1e-25)

# Both grids start where a heavy tail vanishes, so that the interpolation weights are precise there.
# They are even in log(1 + crowding × distance), where the distance is 1 - √(α/2) or 1 - β.
_CROWDING = np.array([[1.2], [9.0]])
_STEP = np.array([[np.log1p(1.2 * (1 - np.sqrt(MIN_ALPHA / 2))) / 65], [0.092]])
ALPHAS = 2 * (1 - np.expm1(_STEP[0] * np.arange(66)) / _CROWDING[0]) ** 2
BETAS = 1 - np.expm1(_STEP[1] * np.arange(27)) / _CROWDING[1]
_STENCIL = (np.arange(4)[:, None] * len(BETAS) + np.arange(4)).ravel()
# Row k holds the coefficients of offset^k in the Lagrange weights of the nodes 0, 1, 2 and 3.
_LAGRANGE = np.array([[6, 0, 0, 0], [-11, 18, -9, 2], [6, -15, 12, -3], [-1, 3, -3, 1]]) / 6
_LAST_FIRST = np.array([[len(ALPHAS) - 4], [len(BETAS) - 4]])

# Nodes are evenly spaced in reach / hypot(reach, SQUEEZE), out to where the tails are pure powers.
SQUEEZE = 4.0
MAX_REACH = 16.0
MAX_SQUEEZED = MAX_REACH / np.hypot(MAX_REACH, SQUEEZE)


def _reaches(count: int) -> Array:
    squeezed = np.linspace(-MAX_SQUEEZED, MAX_SQUEEZED, count)
    return SQUEEZE * squeezed / np.sqrt(1 - squeezed**2)


DENSITY_REACHES = _reaches(288)
TAIL_REACHES = _reaches(192)
# Tail rows hold P(Z < z) before this node and P(Z > z) from it on. At this node neither is small, for any law.
FIRST_UPPER = int(np.searchsorted(TAIL_REACHES, 1.0))


def frame(alpha: Array, beta: Array) -> tuple[Array, Array]:
    """The centre and the width in z = centre + width sinh(reach / α), for each law.

    The constants are tuned so that the light tail of β = 1 moves slowly and smoothly along the row as α changes. The
    centre is at the density's spike for a small α, and returns towards zero at α = 2.
    """
    edge, width = position_and_width(7.0, alpha)
    width = 2 * width / (1 + 0.8 / alpha**2)
    return beta * (edge + width * np.sinh(1.3 - 0.83 / alpha)), width


def density_row(alpha: float, beta: float) -> Array:
    """A row of the density table: the density divided by a power-law envelope, so that it is constant at the ends."""
    centre, width = frame(np.asarray(alpha), np.asarray(beta))
    t = DENSITY_REACHES / alpha
    return np.exp(standard_logpdf(centre + width * np.sinh(t), alpha, beta)) * width * np.cosh(t) ** (1 + alpha)


def tail_row(alpha: float, beta: float) -> Array:
    centre, width = frame(np.asarray(alpha), np.asarray(beta))
    lower, upper = np.split(centre + width * np.sinh(TAIL_REACHES / alpha), [FIRST_UPPER])
    return np.concatenate([standard_cdf(lower, alpha, beta), standard_cdf(-upper, alpha, -beta)])


ROW_MAKERS = {"density": density_row, "tail": tail_row}


@cache
def load_table(name: str) -> Array:
    with np.load(TABLE_FILE) as tables:
        return tables[name]


def stencils(alpha: Array, beta: Array) -> tuple[Array, Array]:
    """For each law with β ≥ 0, the indices of the 16 table rows around it and their weights."""
    covered = (alpha >= MIN_ALPHA - 1e-9) & (alpha <= 2) & (beta <= 1)
    if not covered.all():
        raise InputError(
            f"the fast density covers alpha from {MIN_ALPHA} to 2 and beta from -1 to 1: narrow the priors"
        )
    # The first is 1 - √(α/2), without the cancellation near α = 2.
    distances = np.array([(2 - alpha) / (2 + np.sqrt(2 * alpha)), 1 - beta])
    positions = np.log1p(distances * _CROWDING) / _STEP
    first = np.minimum(np.maximum(positions - 1, 0).astype(np.intp), _LAST_FIRST)
    offset = (positions - first)[:, :, None]
    powers = np.concatenate([offset, offset * offset, offset * offset * offset], axis=2)
    along_alpha, along_beta = (powers @ _LAGRANGE[1:] + _LAGRANGE[0]).astype(np.float32)
    indices = (first[0] * len(BETAS) + first[1])[:, None] + _STENCIL
    return indices, (along_alpha[:, :, None] * along_beta[:, None, :]).reshape(-1, 1, 16)


def interpolated_rows(name: str, indices: Array, weights: Array) -> Array:
    """For each law, its row of the named table, from the `indices` and `weights` that `stencils` returns."""
    table = load_table(name)
    rows = np.empty((len(indices), 1, table.shape[1]), dtype=np.float32)
    for block in blocks(len(indices), 2 * table.shape[1]):
        np.matmul(weights[block], table.take(indices[block], axis=0, mode="clip"), out=rows[block])
    return rows[:, 0]
