"""Posterior probabilities of families and numbers of masses, from the evidence of one quasi-likelihood."""

from collections.abc import Sequence
from dataclasses import dataclass
from math import log

import numpy as np

from stablefit.arrays import Array, log_sum_exp, normalised
from stablefit.estimators.ecf_grid import survey
from stablefit.estimators.pilot import Pilot, rough_pilot
from stablefit.estimators.quasi_likelihood import QuasiLikelihood
from stablefit.estimators.tempered import Path
from stablefit.models.base import Model

_REPEATS = 4
_PARTICLES = 600
# A candidate whose BIC score, in nats, is this far behind the best one's gets no sampler.
_HOPELESS = 40.0
_BOOTSTRAP_DRAWS = 400


@dataclass(frozen=True)
class Candidate:
    model: Model
    probability: float
    probability_error: float
    log_evidence: float | None
    """Up to a constant that all candidates share. None if the candidate was ruled out by its best fit."""
    log_evidence_error: float | None


def weigh_models(values: Array, models: Sequence[Model], rng: np.random.Generator) -> list[Candidate]:
    """The candidates have equal prior probability, and share one grid and one covariance."""
    seen = survey(values)
    quasi = QuasiLikelihood.rough(values, seen.t, seen.rough_law)
    pilots = [rough_pilot(model, seen, quasi, rng) for model in models]
    # The cautious first weights understate misfit, so the law that sets the final weights is chosen twice.
    for _ in range(2):
        leader = max(pilots, key=_bic_score)
        quasi = quasi.near(leader.space.laws(leader.optima[:1]))
        pilots = [pilot.refitted(quasi) for pilot in pilots]

    scores = np.array([_bic_score(pilot) for pilot in pilots])
    evidence = np.full((len(pilots), _REPEATS), -np.inf)
    for index in np.flatnonzero(scores > scores.max() - _HOPELESS):
        evidence[index] = [Path.quasi(pilots[index]).end(_PARTICLES, rng).log_evidence for _ in range(_REPEATS)]
    sampled = np.isfinite(evidence[:, 0])
    means = log_sum_exp(evidence) - log(_REPEATS)
    errors = np.where(sampled[:, None], evidence, 0).std(axis=1, ddof=1) / np.sqrt(_REPEATS)
    jittered = means + errors * rng.standard_normal((_BOOTSTRAP_DRAWS, len(models)))
    spreads = np.std([normalised(row) for row in jittered], axis=0)
    columns = zip(models, normalised(means), spreads, means - means.max(), errors, sampled, strict=True)
    return [
        Candidate(model, probability, spread, mean if ran else None, error if ran else None)
        for model, probability, spread, mean, error, ran in columns
    ]


def _bic_score(pilot: Pilot) -> float:
    return -0.5 * (pilot.misfits[0] + pilot.space.size * log(pilot.quasi.count))
