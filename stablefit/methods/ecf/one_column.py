"""The ECF quasi-posterior of one column.

It differs from the general recipe in two ways, both needed for strongly skewed data, where β's posterior has a long
tail. The ECF's covariance is computed under a law with β held away from ±1. And the draws come from the adaptive
proposal of `samplers/importance/box_proposal.py`, with tempering from its start if adaptation fails.
"""

from dataclasses import replace
from math import sqrt
from typing import cast

import numpy as np

from stablefit.laws.batches import Loadings
from stablefit.methods.ecf.pilot import fit_pilot
from stablefit.methods.ecf.quasi_likelihood import UNSEEN_GAP
from stablefit.methods.ecf.quasi_posterior import cautious_power
from stablefit.methods.method import Recipe
from stablefit.methods.setup import Setup
from stablefit.methods.tempering import TemperingEstimator, TemperingPath
from stablefit.models.standardising import Standardised
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.space import UnivariateSpace

# A sample of n cannot rule out a tail whose weight, (2 - α)(1 - |β|), is this value over n. If the law that sets the
# ECF's covariance has that much weight in each tail, β's posterior sd is seldom under 0.9 of the exact one. With none
# it can be half.
_UNSEEN_TAIL = 30.0


def _build(setup: Setup[UnivariateModel], rng: np.random.Generator) -> TemperingEstimator:
    data = Standardised.of(setup.values, setup.model, mirror=True)
    count = len(data.values)
    pilot = fit_pilot(data.values, data.model, rng)
    space = cast(UnivariateSpace, pilot.space)
    best = cast(Loadings, pilot.law)

    quasi = pilot.quasi.near(_with_both_tails(best, count))
    power = cautious_power(count)
    start = space.start_near(best, count)
    path = TemperingPath(space, quasi, start, pivot=None, power=power)
    return TemperingEstimator(data, path.adapted(start, rng) or path, setup.sampler)


def _with_both_tails(law: Loadings, count: int) -> Loadings:
    """The law with β held away from ±1. A law with only one heavy tail would make the ECF seem too precise."""
    gap = np.maximum(2 - law.alpha, UNSEEN_GAP / sqrt(count))
    most = np.maximum(1 - _UNSEEN_TAIL / (count * gap), 0)
    return replace(law, beta=np.clip(law.beta, -most, most))


RECIPE = Recipe(_build, automatic=lambda setup: True)
