"""The posterior of one column under the default priors, by quadrature in all four parameters.

It shares nothing with the samplers or with the fast density's tables. The accurate density is computed once for each
node in (α, β), on one grid of z. A sample's log likelihood is then linear in those values, so that every node in
(α, β) meets every node in (γ, δ) in one matrix product.
"""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.density import standard_logpdf

# The default prior's. Below about 0.5 the density's peak is too sharp for these grids, so little mass should lie there.
LOWEST_ALPHA = 0.3
# The density is interpolated in asinh z.
_REACHES = np.linspace(-11, 11, 441)
# The grid of log γ and δ / γ spans this over √n on each side of the rough estimate: about eight posterior sd.
_SPANS = (10.0, 15.0)


@dataclass(frozen=True)
class Moments:
    """Of α, β, γ and δ, in S0."""

    mean: Array
    sd: Array
    rim: float
    """The probability of the outermost nodes in γ and δ. It should be negligible."""


@dataclass(frozen=True)
class Quadrature:
    alpha: Array
    beta: Array
    areas: Array
    log_densities: Array
    """(nodes, reaches)"""

    @classmethod
    def build(cls, nodes: int = 56) -> "Quadrature":
        """Gauss-Legendre nodes in √(2 - α) and arcsin β, which crowd where a heavy tail vanishes."""
        indices, weights = np.polynomial.legendre.leggauss(nodes)
        root = (indices + 1) / 2 * np.sqrt(2 - LOWEST_ALPHA)
        angle = indices * np.pi / 2
        alpha, beta = np.meshgrid(2 - root**2, np.sin(angle), indexing="ij")
        areas = np.outer(weights * root, weights * np.cos(angle))
        logs = np.empty((nodes, nodes, len(_REACHES)))
        for row, column in np.ndindex(nodes, (nodes + 1) // 2):
            logs[row, column] = standard_logpdf(np.sinh(_REACHES), alpha[row, column], beta[row, column])
            logs[row, -1 - column] = logs[row, column, ::-1]
        return cls(alpha.ravel(), beta.ravel(), areas.ravel(), logs.reshape(nodes * nodes, -1))

    def moments(self, x: Array, nodes: int = 45) -> Moments:
        lower, median, upper = np.quantile(x, [0.25, 0.5, 0.75])
        scale = (upper - lower) / 1.93
        steps = np.linspace(-1, 1, nodes) / np.sqrt(len(x))
        gamma, delta = np.meshgrid(scale * np.exp(_SPANS[0] * steps), median + scale * _SPANS[1] * steps, indexing="ij")
        gamma = gamma.ravel()
        delta = delta.ravel()

        # The prior is flat in log γ, like the grid.
        log_posterior = self.log_densities @ _summed_stencils((x - delta[:, None]) / gamma[:, None]).T
        log_posterior -= len(x) * np.log(gamma)
        mass = np.exp(log_posterior - log_posterior.max()) * self.areas[:, None]
        mass /= mass.sum()

        of_shape = mass.sum(axis=1)
        of_scale = mass.sum(axis=0)
        marginals = [(self.alpha, of_shape), (self.beta, of_shape), (gamma, of_scale), (delta, of_scale)]
        mean = np.array([shares @ values for values, shares in marginals])
        square = np.array([shares @ values**2 for values, shares in marginals])
        inner = of_scale.reshape(nodes, nodes)[1:-1, 1:-1].sum()
        return Moments(mean, np.sqrt(square - mean**2), float(1 - inner))


def _summed_stencils(z: Array) -> Array:
    """For each row of z, the weights of the grid's values that give the sum of their cubic interpolant over the row."""
    size = len(_REACHES)
    place = (np.arcsinh(z) - _REACHES[0]) / (_REACHES[1] - _REACHES[0])
    first = np.clip(place.astype(int) - 1, 0, size - 4)
    offset = place - first
    first += size * np.arange(len(z))[:, None]
    sums = np.zeros(len(z) * size)
    for node in range(4):
        lagrange = np.prod([(offset - other) / (node - other) for other in range(4) if other != node], axis=0)
        sums += np.bincount((first + node).ravel(), lagrange.ravel(), len(sums))
    return sums.reshape(len(z), size)
