"""A few order statistics of a large stable sample, drawn without drawing the sample."""

import numpy as np

from stablefit.arrays import Array
from stablefit.laws.univariate.fast import fast_quantile


def standard_order_statistics(alpha: Array, beta: Array, ranks: Array, count: int, rng: np.random.Generator) -> Array:
    """For each standard S0 law, the values at the rising 0-based `ranks` in a sorted sample of `count`.

    The gaps between uniform order statistics are normalised gamma variates, so the cost is independent of `count`.
    """
    shapes = np.diff(ranks, prepend=-1, append=count).astype(float)
    gaps = rng.standard_gamma(shapes, (len(alpha), len(shapes)))
    # Sums from each end keep the far tails' levels accurate.
    is_below = np.tri(len(ranks), len(shapes)).T
    mass_below = gaps @ is_below
    mass_above = gaps @ (1 - is_below)
    return fast_quantile(np.log(mass_below / mass_above), alpha, beta)
