"""Posterior probabilities of families and numbers of masses, from the evidence of one quasi-likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import factorial, log
from typing import cast

import numpy as np

from stablefit.arrays import Array, log_sum_exp, normalised
from stablefit.methods.ecf.pilot import Pilot, rough_pilot
from stablefit.methods.ecf.quasi_likelihood import QuasiLikelihood
from stablefit.methods.ecf.quasi_posterior import quasi_bridge
from stablefit.models.base import Model
from stablefit.models.stable_model import StableModel
from stablefit.models.standardising import Standardised
from stablefit.models.survey import survey

_REPEATS = 4
_PARTICLES = 400
# A candidate whose BIC score, in nats, is this far behind the best one's gets no sampler.
_HOPELESS = 30.0
# More masses are tried until a family's posterior has fallen this far below its peak.
_PAST_THE_PEAK = 1.0
_BOOTSTRAP_DRAWS = 400


@dataclass(frozen=True)
class Candidate:
    model: StableModel
    prior: float
    probability: float
    probability_error: float
    log_evidence: float
    """Up to a constant that all candidates share. Minus infinity if it was ruled out without a sampler."""
    log_evidence_error: float


def choose_model(values: Array, models: Sequence[Model], rng: np.random.Generator) -> tuple[Model, list[Candidate]]:
    """The most probable model, and every candidate's figures. Only stable laws compete."""
    rivals = cast(Sequence[StableModel], models)
    scaled = Standardised.of(values, rivals[0])
    candidates = weigh_models(scaled.values, [model.standardised(scaled.units) for model in rivals], rng)
    return models[int(np.argmax([candidate.probability for candidate in candidates]))], candidates


def weigh_models(values: Array, models: Sequence[StableModel], rng: np.random.Generator) -> list[Candidate]:
    """The candidates share one grid and one covariance. Within a family they come in order of size."""
    pilots, priors = _pilots(values, models, rng), _priors(models)
    scores = np.array([_bic_score(pilot) for pilot in pilots])
    means, errors = np.full(len(models), -np.inf), np.zeros(len(models))
    for index in np.flatnonzero(scores > scores.max() - _HOPELESS).tolist():
        family = [model.family == models[index].family for model in models] & np.isfinite(means)
        earlier = (means + np.log(priors))[family]
        if earlier.size and earlier[-1] < earlier.max() - _PAST_THE_PEAK:
            continue
        bridge = quasi_bridge(pilots[index], rng)
        evidence = np.array([bridge.end(_PARTICLES, rng).log_evidence for _ in range(_REPEATS)])
        means[index], errors[index] = log_sum_exp(evidence) - log(_REPEATS), evidence.std(ddof=1) / np.sqrt(_REPEATS)

    posterior = means + np.log(priors)
    jittered = posterior + errors * rng.standard_normal((_BOOTSTRAP_DRAWS, len(models)))
    spreads = np.std([normalised(row) for row in jittered], axis=0)
    errors[np.isinf(means)] = np.nan
    columns = zip(models, priors, normalised(posterior), spreads, means - means.max(), errors, strict=True)
    return [Candidate(*column) for column in columns]


def _pilots(values: Array, models: Sequence[StableModel], rng: np.random.Generator) -> list[Pilot]:
    surveyed = survey(values)
    quasi = QuasiLikelihood.rough(values, surveyed.t, surveyed.rough_law)
    pilots = [rough_pilot(model, surveyed, quasi, rng) for model in models]
    # The cautious first weights understate misfit, so the law that sets the final weights is chosen twice.
    for _ in range(2):
        leader = max(pilots, key=_bic_score)
        quasi = quasi.near(leader.space.laws(leader.optima[:1]))
        pilots = [pilot.refitted(quasi) for pilot in pilots]
    return pilots


def _priors(models: Sequence[StableModel]) -> Array:
    """Equal for the families, and within each ∝ 1/k!, as Nobile (2005) proposed for mixtures.

    One mass can always be split in two, so under a flat prior the evidence barely falls past the true k.
    """
    shares = np.array([1 / factorial(model.spec.masses or 0) for model in models])
    families = np.array([model.family for model in models])
    shares = shares / [shares[families == family].sum() for family in families]
    return shares / shares.sum()


def _bic_score(pilot: Pilot) -> float:
    return -0.5 * (pilot.misfits[0] + pilot.space.size * log(pilot.quasi.count))
