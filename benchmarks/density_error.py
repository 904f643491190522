"""The fast density and quantiles against the accurate ones: python benchmarks/density_error.py [LAWS]

The laws crowd towards α = 0.3, α = 2 and β = ±1, where the tables are hardest to interpolate.
"""

import sys

import numpy as np
from scipy.special import expit, logit

from stablefit import Stable
from stablefit.laws.univariate.fast import fast_logpdf, fast_quantile

# From the 0.01% quantile to the 99.99% one.
LOG_ODDS = np.linspace(logit(1e-4), logit(1 - 1e-4), 25)
PROBABILITIES = expit(LOG_ODDS)


def errors(alpha: float, beta: float) -> tuple[float, float]:
    """The largest in the log density, and the largest relative one in a quantile's tail probability."""
    law = Stable(alpha, beta)
    (x,) = fast_quantile(LOG_ODDS[None], np.array([alpha]), np.array([beta]))
    tails = np.minimum(PROBABILITIES, 1 - PROBABILITIES)
    density_errors = fast_logpdf(x, alpha, beta) - law.logpdf(x)
    tail_errors = (law.cdf(x) - PROBABILITIES) / tails
    return np.abs(density_errors).max(), np.abs(tail_errors).max()


def main() -> None:
    count = int(sys.argv[1]) if len(sys.argv) > 1 else 1000
    rng = np.random.default_rng(1)
    alphas = 0.3 + 1.7 * rng.beta(0.5, 0.5, count)
    betas = 2 * rng.beta(0.5, 0.5, count) - 1
    density, tail = np.transpose([errors(*law) for law in zip(alphas, betas, strict=True)])
    print(f"Each law's largest error, over {count:,} laws: the median, and the worst")
    print(f"log density: {np.median(density):.0e}, {density.max():.0e}")
    print(f"tail probability: {np.median(tail):.3%}, {tail.max():.3%}")


if __name__ == "__main__":
    main()
