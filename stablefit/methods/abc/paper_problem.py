"""The paper's likelihood-free problem: the model's own parameters, a start from the prior, and S1 to S6."""

from collections.abc import Callable
from dataclasses import dataclass
from statistics import NormalDist
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.tables import MIN_ALPHA
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.base import Model
from stablefit.models.parameters import Role
from stablefit.models.spectral.model import SpectralModel
from stablefit.models.standardising import Standardised
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.adjustment import adjusted
from stablefit.samplers.population import Population
from stablefit.samplers.proposal import Coordinates
from stablefit.summaries.options import SummaryOptions
from stablefit.summaries.paper import PaperSummary

PaperModel = UnivariateModel | SpectralModel
# Gives the estimate at which Σ̂ is simulated, as one row.
Pilot = Callable[[Standardised[Any], np.random.Generator], Array]

_COVARIANCE_DRAWS = 1000
_NEGLIGIBLE_WEIGHT = 1e-12


def coordinates_of(model: Model) -> Coordinates:
    circles = tuple(column for column in model.places(Role.ANGLE) if column in model.free)
    simplex = tuple(column for column in model.places(Role.WEIGHT) if column in model.free)
    lines = tuple(column for column in model.free if column not in circles + simplex)
    # One free weight is whatever the fixed ones leave.
    return Coordinates(lines, circles, simplex if len(simplex) > 1 else ())


def ecf_pilot(data: Standardised, rng: np.random.Generator) -> Array:
    pilot = fit_pilot(data.values, data.model, rng)
    return pilot.space.rows(pilot.best[None])


def likelihood_pilot(data: Standardised[UnivariateModel], rng: np.random.Generator) -> Array:
    if data.model.priors["alpha"].high < MIN_ALPHA:
        return ecf_pilot(data, rng)
    return maximum_likelihood(data.values[:, 0], data.model).row[None]


def robust_whitener(summaries: Array, ridge: float) -> Array:
    """W with W Wᵀ = Σ̂⁻¹. Interquartile ranges and normal scores give a Σ̂ that no single draw can dominate."""
    summaries = summaries[np.isfinite(summaries).all(axis=1)]
    if len(summaries) < _COVARIANCE_DRAWS // 2:
        raise InputError("this summary is not finite for most data sets like these; standardise, or choose another")
    normal = NormalDist()
    sd = np.diff(np.quantile(summaries, [0.25, 0.75], axis=0), axis=0)[0] / (2 * normal.inv_cdf(0.75))
    sd = np.where(sd > 0, sd, summaries.std(axis=0))
    # A coordinate that the pilot law holds constant, such as the mean across planar data, still needs a width.
    sd = np.maximum(sd, np.sqrt(ridge) * np.quantile(sd, 0.25))
    scores = np.array([normal.inv_cdf((rank + 0.5) / len(summaries)) for rank in range(len(summaries))])
    correlation = np.corrcoef(scores[summaries.argsort(axis=0).argsort(axis=0)], rowvar=False)
    return np.linalg.inv(np.linalg.cholesky(correlation + ridge * np.eye(len(sd)))).T / sd[:, None]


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
        name = options.over if options.projected else options.name
        summary = PaperSummary.named(name, values.T, projections)
        with np.errstate(all="ignore"):
            observed = summary([values.T[None].copy()])[0]
            if not np.isfinite(observed).all():
                raise InputError(f"summary {name} of the data is not finite; standardise them, or choose another")
            estimate = scaled.restore(pilot(scaled, rng))
            laws = model.laws(np.repeat(estimate, _COVARIANCE_DRAWS, axis=0))
            whitener = robust_whitener(summary(laws.simulate(len(values), rng)), options.ridge)
        size = len(values) * (1 if projections is None else len(projections))
        return cls(model, summary, len(values), observed, whitener, adjust, coordinates_of(model), size)

    def start(self, count: int, rng: np.random.Generator) -> Array:
        return self.model.sample_prior(count, rng)

    def log_prior(self, points: Array) -> Array:
        return self.model.log_prior(points)

    def simulate(self, points: Array, rng: np.random.Generator) -> tuple[Array, Array]:
        residuals = (self.summary(self.model.laws(points).simulate(self.count, rng)) - self.observed) @ self.whitener
        kept = residuals[:, : residuals.shape[1] * self.keeps_residuals]
        return np.einsum("ij,ij->i", residuals, residuals), kept.astype(np.float32)

    def posterior(self, population: Population, adjust: bool) -> tuple[Array, Array]:
        """Only parameters on the line are adjusted."""
        rows, weights = population.points.copy(), population.weights
        if adjust and self.coordinates.lines:
            lines, alive = np.array(self.coordinates.lines), np.flatnonzero(weights > _NEGLIGIBLE_WEIGHT)
            priors = [self.model.priors[self.model.names[column]] for column in lines]
            low, high = np.array([(prior.low, prior.high) for prior in priors]).T
            cells, residuals = np.ix_(alive, lines), np.nan_to_num(population.outputs[alive], posinf=0, neginf=0)
            rows[cells] = adjusted(rows[cells], residuals, weights[alive], low, high)
        return rows, weights
