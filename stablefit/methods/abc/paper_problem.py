"""The likelihood-free problem of Peters, Sisson and Fan (2012), in the form that the SMC sampler takes.

A point is a row of the model's own parameters, and the first points come from the prior. A data set simulated at a
point has a summary s, whose squared distance from the observed summary s₀ is (s - s₀)ᵀ Σ̂⁻¹ (s - s₀). Σ̂ is the
covariance of the summary at a pilot estimate, and is found by simulation.
"""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.univariate.tables import MIN_ALPHA
from stablefit.methods.abc.adjustment import adjusted_rows
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.base import Model
from stablefit.models.parameters import Role
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.standardising import Standardised
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.abc_smc.population import Population
from stablefit.samplers.abc_smc.proposal import Coordinates
from stablefit.summaries.options import SummaryOptions
from stablefit.summaries.paper import PaperSummary

PaperModel = UnivariateModel | SpectralModel
# Gives the estimate at which Σ̂ is simulated, as one row.
Pilot = Callable[[Standardised[Any], np.random.Generator], Array]

# As in the paper, Σ̂ comes from this many simulations at the pilot estimate.
_COVARIANCE_DRAWS = 1000


def coordinates_of(model: Model) -> Coordinates:
    circles = tuple(column for column in model.indices(Role.ANGLE) if column in model.free)
    simplex = tuple(column for column in model.indices(Role.WEIGHT) if column in model.free)
    lines = tuple(column for column in model.free if column not in circles + simplex)
    # A single free weight is determined by the fixed ones, so it does not move.
    return Coordinates(lines, circles, simplex if len(simplex) > 1 else ())


def ecf_pilot(data: Standardised, rng: np.random.Generator) -> Array:
    pilot = fit_pilot(data.values, data.model, rng)
    return pilot.space.rows(pilot.best[None])


def likelihood_pilot(data: Standardised[UnivariateModel], rng: np.random.Generator) -> Array:
    if data.model.priors["alpha"].high < MIN_ALPHA:
        return ecf_pilot(data, rng)
    return maximum_likelihood(data.values[:, 0], data.model).row[None]


def robust_whitener(summaries: Array, ridge: float) -> Array:
    """W with W Wᵀ = Σ̂⁻¹, where Σ̂ is a robust covariance of the summaries, with `ridge` added to its correlations.

    A stable sample's mean has infinite variance, so one draw could dominate the ordinary covariance. The standard
    deviations come from interquartile ranges instead, and the correlations from normal scores.
    """
    sd = _robust_sd(summaries)
    # A coordinate that the pilot law holds constant, such as the mean across planar data, still needs a width.
    sd = np.maximum(sd, np.sqrt(ridge) * np.quantile(sd, 0.25))
    correlation = np.atleast_2d(np.corrcoef(_normal_scores(summaries), rowvar=False))
    root = np.linalg.cholesky(correlation + ridge * np.eye(len(sd)))
    return np.linalg.inv(root).T / sd[:, None]


def _robust_sd(summaries: Array) -> Array:
    """Each column's interquartile range divided by the standard normal's, or its ordinary sd if that range is zero."""
    lower, upper = np.quantile(summaries, [0.25, 0.75], axis=0)
    sd = (upper - lower) / (2 * NormalDist().inv_cdf(0.75))
    return np.where(sd > 0, sd, summaries.std(axis=0))


def _normal_scores(summaries: Array) -> Array:
    count = len(summaries)
    normal = NormalDist()
    scores = np.array([normal.inv_cdf((rank + 0.5) / count) for rank in range(count)])
    ranks = summaries.argsort(axis=0).argsort(axis=0)
    return scores[ranks]


def _checked_whitener(summaries: Array, options: SummaryOptions) -> Array:
    finite = summaries[np.isfinite(summaries).all(axis=1)]
    if len(finite) < len(summaries) // 2:
        raise InputError(
            f"summary {options.label} is not finite for most data sets like these; standardise, or choose another"
        )
    whitener = robust_whitener(finite, options.ridge)
    if not np.isfinite(whitener).all():
        raise InputError(
            f"summary {options.label} has statistics that are the same for all data sets like these; leave those out"
        )
    return whitener


@dataclass(frozen=True)
class PaperProblem:
    model: PaperModel
    summary: PaperSummary
    count: int
    observed: Array
    whitener: Array
    keeps_residuals: bool
    coordinates: Coordinates
    values_per_simulation: int
    starts_from_prior: bool = True

    @classmethod
    def build(
        cls,
        values: Array,
        model: PaperModel,
        options: SummaryOptions,
        projections: Array | None,
        pilot: Pilot,
        adjust: bool,
        rng: np.random.Generator,
    ) -> "PaperProblem":
        scaled = Standardised.of(values, model)
        with np.errstate(all="ignore"):
            summary = PaperSummary.of(options.statistics, values.T, projections)
            observed = summary([values.T[None].copy()])[0]
            if not np.isfinite(observed).all():
                raise InputError(
                    f"summary {options.label} of the data is not finite; standardise them, or choose another"
                )
            estimate = scaled.restore(pilot(scaled, rng))
            laws = model.laws(np.repeat(estimate, _COVARIANCE_DRAWS, axis=0))
            whitener = _checked_whitener(summary(laws.simulate(len(values), rng)), options)
        size = len(values) * (1 if projections is None else len(projections))
        return cls(model, summary, len(values), observed, whitener, adjust, coordinates_of(model), size)

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return self.model.sample_prior(count, rng)

    def log_prior(self, points: Array) -> Array:
        return self.model.log_prior(points)

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        samples = self.model.laws(points).simulate(self.count, rng)
        summaries = self.summary(samples)
        # Single-precision summaries gain nothing from a product in double, which takes twice as long.
        precision = summaries.dtype
        residuals = ((summaries - self.observed.astype(precision)) @ self.whitener.astype(precision)).astype(float)
        kept = residuals if self.keeps_residuals else residuals[:, :0]
        return np.einsum("ij,ij->i", residuals, residuals), kept.astype(np.float32)

    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        """The rows and their weights. Regression adjustment moves the real parameters, but not angles or masses."""
        columns = self.coordinates.lines if adjust else ()
        weights = population.weights
        return adjusted_rows(self.model, columns, population.points, population.outputs, weights), weights
