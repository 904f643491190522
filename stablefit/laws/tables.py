"""The tables behind the fast density and quantiles: their grids, their contents and their interpolation in α and β.

A table has a row for each (α, β), with β ≥ 0 by symmetry. Along a row, z = centre + width sinh(reach / α), so that
every power tail falls as exp(-|reach|). Entries are densities and probabilities, not their logarithms: near α = 2 and
β = 1 a heavy tail vanishes linearly, which a cubic follows exactly.
"""

from functools import cache
from pathlib import Path

import numpy as np

from stablefit.arrays import Array, blocks
from stablefit.laws.density import standard_cdf, standard_logpdf
from stablefit.laws.light_tail import position_at, width_at

TABLE_FILE = Path(__file__).with_name("tables.npz")
MIN_ALPHA = 0.3

# Both grids start where a heavy tail vanishes, so that the interpolation weights are precise there.
_ALPHA_STEP = np.log(2 / MIN_ALPHA) / 71
_BETA_STEP, _BETA_CROWDING = 0.08, 3.0
ALPHAS = 2 * np.exp(-_ALPHA_STEP * np.arange(72))
BETAS = 1 - np.expm1(_BETA_STEP * np.arange(20)) / _BETA_CROWDING
_STENCIL = (np.arange(4)[:, None] * len(BETAS) + np.arange(4)).ravel()

# Nodes are evenly spaced in reach / hypot(reach, SQUEEZE), out to where the tails are pure powers.
SQUEEZE = 4.0
MAX_REACH = 16.0
MAX_SQUEEZED = MAX_REACH / np.hypot(MAX_REACH, SQUEEZE)


def _reaches(count: int) -> Array:
    squeezed = np.linspace(-MAX_SQUEEZED, MAX_SQUEEZED, count)
    return SQUEEZE * squeezed / np.sqrt(1 - squeezed**2)


DENSITY_REACHES = _reaches(288)
TAIL_REACHES = _reaches(192)
# Tail rows hold P(Z < z) before this node and P(Z > z) from it on. Neither is ever tiny there.
FIRST_UPPER = int(np.searchsorted(TAIL_REACHES, 2.0))


def frame(alpha: Array, beta: Array) -> tuple[Array, Array]:
    """The centre and width of a row. For small α they follow the narrow spike at the edge of a one-sided law."""
    centre = beta * position_at(12.0, alpha) / (1 + (alpha / 1.1) ** 8)
    return centre, width_at(12.0, alpha) * 1.3 * alpha**2 / (0.3 + alpha**2)


def density_row(alpha: float, beta: float) -> Array:
    """The density over a power-law envelope, which leaves a constant at each end."""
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


def cubic_weights(offset: Array) -> Array:
    """Lagrange weights of the nodes 0, 1, 2 and 3, along a new last axis."""
    a, b, c, d = offset, offset - 1, offset - 2, offset - 3
    return np.stack([b * c * d / -6, a * c * d / 2, a * b * d / -2, a * b * c / 6], axis=-1)


def stencils(alpha: Array, beta: Array) -> tuple[Array, Array]:
    """For each law with β ≥ 0, the indices of the 16 table rows around it and their weights."""
    if not np.all((alpha >= MIN_ALPHA - 1e-9) & (alpha <= 2) & (beta <= 1)):
        raise ValueError(f"the tables cover alpha from {MIN_ALPHA} to 2 and beta from -1 to 1")
    places = np.stack([np.log1p((alpha - 2) / 2) / -_ALPHA_STEP, np.log1p((1 - beta) * _BETA_CROWDING) / _BETA_STEP])
    first = np.minimum(np.maximum(places.astype(np.intp) - 1, 0), [[len(ALPHAS) - 4], [len(BETAS) - 4]])
    along_alpha, along_beta = cubic_weights(places - first).astype(np.float32)
    indices = (first[0] * len(BETAS) + first[1])[:, None] + _STENCIL
    return indices, (along_alpha[:, :, None] * along_beta[:, None, :]).reshape(-1, 1, 16)


def interpolated_rows(name: str, indices: Array, weights: Array) -> Array:
    table = load_table(name)
    rows = np.empty((len(indices), 1, table.shape[1]), dtype=np.float32)
    for block in blocks(len(indices), 4 * table.shape[1]):
        np.matmul(weights[block], table.take(indices[block], axis=0, mode="clip"), out=rows[block])
    return rows[:, 0]
