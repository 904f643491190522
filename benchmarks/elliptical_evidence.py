"""The Gibbs sampler against importance sampling of the density: python benchmarks/elliptical_evidence.py

In the plane all the parameters can be weighted at once. That gives α's posterior and the Bayes factor of tempered
against stable tails with no latent variables, no chain and no bridge.
"""

import numpy as np
from designs import elliptical_sample, row_of
from scipy import stats
from scipy.special import expit, logit, logsumexp

import stablefit
from stablefit.arrays import Array
from stablefit.laws.multi.elliptical import EllipticalStable, EllipticalTempered
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.models.tempering import THETA

COUNT = 150
PROPOSALS = 6000
SHAPE = np.array([[2.0, -0.8], [-0.8, 1.0]])
LOG_THETA = np.log([THETA.default_prior.low, THETA.default_prior.high])


def coordinates(fit: stablefit.Fit) -> Array:
    """Each draw as log γ1, log γ2, atanh ρ, μ1, μ2, and the logits of α and of log θ within their priors."""
    draws = fit.draws
    columns = [*np.log([draws["gamma1"], draws["gamma2"]]), np.arctanh(draws["rho1_2"]), draws["mu1"], draws["mu2"]]
    columns.append(logit((draws["alpha"] - MIN_ALPHA) / (2 - MIN_ALPHA)))
    if "theta" in draws:
        columns.append(logit((np.log(draws["theta"]) - LOG_THETA[0]) / np.ptp(LOG_THETA)))
    return np.column_stack(columns)


def alpha_at(points: Array) -> Array:
    return MIN_ALPHA + (2 - MIN_ALPHA) * expit(points[..., 5])


def log_posterior(point: Array, values: Array) -> float:
    scales = np.exp(point[:2])
    rho = np.tanh(point[2])
    shape = np.outer(scales, scales) * [[1, rho], [rho, 1]]
    if len(point) > 6:
        theta = np.exp(LOG_THETA[0] + np.ptp(LOG_THETA) * expit(point[6]))
        law = EllipticalTempered(alpha_at(point), theta, shape, point[3:5])
    else:
        law = EllipticalStable(alpha_at(point), shape, point[3:5])
    log_jeffreys = -np.log1p(-(rho**2)) / 2
    return law.logpdf(values).sum() + log_jeffreys + stats.logistic.logpdf(point[5:]).sum()


def weigh(fit: stablefit.Fit, values: Array, rng: np.random.Generator) -> tuple[float, float]:
    """Prints α both ways, and returns the log evidence with its error. The fit only shapes the proposal."""
    proposal = stats.gaussian_kde(coordinates(fit).T)
    points = proposal.resample(PROPOSALS, rng).T
    log_weights = np.array([log_posterior(point, values) for point in points]) - proposal.logpdf(points.T)
    weights = np.exp(log_weights - log_weights.max())
    mean = np.average(alpha_at(points), weights=weights)
    sd = np.sqrt(np.average((alpha_at(points) - mean) ** 2, weights=weights))
    alpha = fit.draws["alpha"]
    tails = "tempered" if "theta" in fit.draws else "stable"
    print(row_of(f"  {tails} α: mean, sd", [alpha.mean(), mean, alpha.std(), sd], 3), flush=True)
    return logsumexp(log_weights) - np.log(PROPOSALS), stats.sem(weights) / weights.mean()


def compare(label: str, values: Array, rng: np.random.Generator) -> None:
    print(f"{label}; each pair is the sampler's, then importance sampling's")
    fits = [stablefit.fit(values, returns="none", family="elliptical", tails=tails) for tails in ("tempered", "stable")]
    evidence, errors = np.transpose([weigh(fit, values, rng) for fit in fits])
    own = fits[0].summary()["tail_evidence"]
    figures = [own["log_bayes_factor"], evidence[0] - evidence[1], own["error"], np.hypot(*errors)]
    print(row_of("  log Bayes factor, its error", figures, 3), flush=True)


if __name__ == "__main__":
    rng = np.random.default_rng(1)
    compare("Stable, α = 1.9", elliptical_sample(1.9, SHAPE, COUNT, rng), rng)
    compare("Student's t, 4 degrees", stats.multivariate_t(shape=SHAPE, df=4).rvs(COUNT, random_state=rng), rng)
