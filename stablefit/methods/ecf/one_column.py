"""The quasi-posterior of one column, with the long tail that β has when the data are strongly skewed."""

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

# A sample cannot rule out a tail whose weight, (2 - α)(1 - |β|), is this over n. With this much in the law that sets
# the ECF's weights, β's sd is seldom under 0.9 of the exact one; with none it can be half.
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
    bridge = TemperingPath(space, quasi, start, pivot=None, power=power)
    return TemperingEstimator(data, bridge.adapted(start, rng) or bridge, setup.sampler)


def _with_both_tails(law: Loadings, count: int) -> Loadings:
    """The law with β held back from ±1. One that lacks a heavy tail takes its absence from the ECF for certain."""
    gap = np.maximum(2 - law.alpha, UNSEEN_GAP / sqrt(count))
    most = np.maximum(1 - _UNSEEN_TAIL / (count * gap), 0)
    return replace(law, beta=np.clip(law.beta, -most, most))


RECIPE = Recipe(_build, automatic=lambda setup: True)
