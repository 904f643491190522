"""Bayesian choice of the family of a multivariate stable law, and of its number of spectral masses.

Each candidate's posterior probability is proportional to its prior probability times its evidence (marginal likelihood)
under the quasi-likelihood of the empirical characteristic function; see `ecf/quasi_likelihood.py`.

1. Make a pilot (least-squares) fit of every candidate, with the same frequencies and the same weights.
2. Approximate each evidence by BIC or by Laplace's method, and drop the candidates that are far behind.
3. Estimate the other evidences by tempered SMC or importance sampling, with repeats that give a Monte Carlo error.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial, inf, log, nan, sqrt
from typing import cast

import numpy as np

from stablefit.arrays import Array, log_sum_exp, normalised
from stablefit.methods.ecf.linearised import laplace_evidence, linearised_path
from stablefit.methods.ecf.pilot import Pilot, rough_pilot, rough_quasi_likelihood
from stablefit.methods.ecf.quasi_posterior import quasi_posterior_path
from stablefit.models.base import Model
from stablefit.models.stable_model import StableModel
from stablefit.models.standardising import Standardised
from stablefit.models.survey import survey

# Each evidence is the mean of `_REPEATS` independent estimates, whose spread gives its Monte Carlo error.
_REPEATS = 4
_PARTICLES = 400
# A candidate is dropped if its approximate log evidence is this far below the best one.
_HOPELESS = 30.0
# More masses are tried until the log posterior probability has fallen this far below its peak within the family.
_PAST_THE_PEAK = 1.0
# Enough draws to estimate a probability's standard error to about 4%.
_BOOTSTRAP_DRAWS = 400
# The first weights are conservative and understate misfit. So they are recomputed from the best fit, twice.
_REWEIGHTINGS = 2


@dataclass(frozen=True)
class Candidate:
    model: StableModel
    prior: float
    probability: float
    probability_error: float
    log_evidence: float
    """The log evidence less that of the best candidate; -inf if the candidate was dropped without sampling."""
    log_evidence_error: float


def choose_model(values: Array, models: Sequence[Model], rng: np.random.Generator) -> tuple[Model, list[Candidate]]:
    """The most probable model, and every candidate's figures. Only stable laws compete."""
    rivals = cast(Sequence[StableModel], models)
    scaled = Standardised.of(values, rivals[0])
    candidates = weigh_models(scaled.values, [model.standardised(scaled.units) for model in rivals], rng)
    return models[int(np.argmax([candidate.probability for candidate in candidates]))], candidates


def weigh_models(values: Array, models: Sequence[StableModel], rng: np.random.Generator) -> list[Candidate]:
    """Each model's posterior probability. Within a family, `models` must be in order of the number of masses."""
    priors = _priors(models)
    log_evidences, errors = _log_evidences(_pilots(values, models, rng), priors, rng)
    log_posterior = log_evidences + np.log(priors)
    probabilities = normalised(log_posterior)
    jittered = log_posterior + errors * rng.standard_normal((_BOOTSTRAP_DRAWS, len(models)))
    spreads = np.std([normalised(row) for row in jittered], axis=0)
    errors[np.isinf(log_evidences)] = nan
    columns = zip(models, priors, probabilities, spreads, log_evidences - log_evidences.max(), errors, strict=True)
    return [Candidate(*column) for column in columns]


def _log_evidences(pilots: Sequence[Pilot], priors: Array, rng: np.random.Generator) -> tuple[Array, Array]:
    """Each candidate's log evidence, and its Monte Carlo error."""
    scores = np.array([_rough_evidence(pilot) for pilot in pilots])
    families = np.array([pilot.space.model.family for pilot in pilots])
    log_evidences = np.full(len(pilots), -inf)
    errors = np.zeros(len(pilots))
    for index in np.flatnonzero(scores > scores.max() - _HOPELESS).tolist():
        weighed = (families == families[index]) & np.isfinite(log_evidences)
        smaller = (log_evidences + np.log(priors))[weighed]
        if smaller.size and smaller[-1] < smaller.max() - _PAST_THE_PEAK:
            continue
        estimates = _evidence_estimates(pilots[index], rng)
        if np.isfinite(estimates).all():
            log_evidences[index] = log_sum_exp(estimates) - log(_REPEATS)
            errors[index] = estimates.std(ddof=1) / sqrt(_REPEATS)
        else:
            # No draw had the pilot's labelling, as happens with superfluous masses. The approximate evidence is used
            # instead, and its error is taken to be an independent unit for each parameter.
            log_evidences[index] = scores[index]
            errors[index] = sqrt(pilots[index].space.size)
    return log_evidences, errors


def _evidence_estimates(pilot: Pilot, rng: np.random.Generator) -> Array:
    """Independent estimates of the log evidence: by tempered SMC, or by importance sampling for many columns."""
    if not pilot.has_many_columns:
        path = quasi_posterior_path(pilot, rng)
        return np.array([path.end(_PARTICLES, rng).log_evidence for _ in range(_REPEATS)])
    path = linearised_path(pilot)
    points = path.base.sample(_REPEATS * _PARTICLES, rng)
    with np.errstate(all="ignore"):
        log_weights = path.log_target(points) - path.base.log_density(points)
    return log_sum_exp(log_weights.reshape(_REPEATS, _PARTICLES)) - log(_PARTICLES)


def _pilots(values: Array, models: Sequence[StableModel], rng: np.random.Generator) -> list[Pilot]:
    surveyed = survey(values)
    quasi = rough_quasi_likelihood(values, surveyed)
    pilots = [rough_pilot(model, surveyed, quasi, rng) for model in models]
    for _ in range(_REWEIGHTINGS):
        quasi = quasi.near(max(pilots, key=_rough_evidence).law)
        pilots = [pilot.refitted(quasi) for pilot in pilots]
    return pilots


def _priors(models: Sequence[StableModel]) -> Array:
    """Prior probabilities: equal for the families, and ∝ 1/k! for k masses, as Nobile (2005) proposed for mixtures.

    One mass can always be split in two, so under a flat prior the evidence barely falls past the true k.
    """
    shares = np.array([1 / factorial(model.spec.masses or 0) for model in models])
    families = np.array([model.family for model in models])
    shares = shares / [shares[families == family].sum() for family in families]
    return shares / shares.sum()


def _rough_evidence(pilot: Pilot) -> float:
    """The approximate log evidence: by BIC, or by Laplace's method for many columns.

    BIC errs by about one unit for each parameter, which is too much when there are many.
    """
    if pilot.has_many_columns:
        return laplace_evidence(pilot)
    return -0.5 * (pilot.misfits[0] + pilot.space.size * log(pilot.quasi.count))
