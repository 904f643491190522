"""A few order statistics of a large stable sample, drawn without drawing the sample.

The gaps between chosen order statistics of a uniform sample have a Dirichlet law, so they can be drawn as normalised
gamma variates. The stable quantile function then maps the uniform order statistics to stable ones.
"""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.fast import fast_quantile


def standard_order_statistics(alpha: Array, beta: Array, ranks: Array, count: int, rng: np.random.Generator) -> Array:
    """For each standard S0 law, the values at the increasing 0-based `ranks` in a sorted sample of size `count`.

    The result has shape (laws, ranks), and its cost does not depend on `count`.
    """
    shapes = np.diff(ranks, prepend=-1, append=count).astype(float)
    gaps = rng.standard_gamma(shapes, (len(alpha), len(shapes)))
    # Summing from each end keeps the probabilities accurate in both tails.
    is_below = np.tri(len(ranks), len(shapes)).T
    mass_below = gaps @ is_below
    mass_above = gaps @ (1 - is_below)
    return fast_quantile(np.log(mass_below / mass_above), alpha, beta)
