"""The exact posterior of one column of independent data, by importance sampling from an adapted proposal."""

from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.quality.checks import commonest_value
from stablefit.laws.batches import Loadings
from stablefit.methods.base import Estimator
from stablefit.methods.method import Recipe
from stablefit.methods.setup import Setup
from stablefit.methods.tempering import TemperingEstimator, TemperingPath
from stablefit.models.priors import Uniform
from stablefit.models.standardising import Standardised
from stablefit.models.tabulated import alpha_is_tabulated, require_tabulated_alpha
from stablefit.models.univariate.likelihood import ColumnLikelihood
from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.quantile_matching import match_quantiles, sample_quantiles
from stablefit.models.univariate.space import UnivariateSpace
from stablefit.summaries.condensed import coarsely_condensed, condensed

# The likelihood grows without bound as γ falls, if one value's share passes α / (1 + α): 0.23 at α = 0.3.
_MOST_TIED_SHARE = 0.2
# Below this α the density's peak is too sharp for a coarsely condensed sample.
_LEAST_SMOOTH_ALPHA = 0.8
# A coarse sample stands in for the data if, over this many draws, its error in the log likelihood varies by less than
# this sd. No posterior mean can then move by much more than that many posterior sd.
_PROBES = 24
_COARSE_ERROR = 0.01
# A posterior that no proposal fits may have several modes. Tempering starts as if from this few values, to cover them.
_BROAD_COUNT = 10
# A start is usable if the priors allow this share of this many draws from it.
_LEAST_ALLOWED_SHARE = 0.02
_NEARBY_DRAWS = 500


def _build(setup: Setup[UnivariateModel], rng: np.random.Generator) -> Estimator:
    data = Standardised.of(setup.values, setup.model, mirror=True)
    require_tabulated_alpha(data.model, "method exact")
    return TemperingEstimator(data, _bridge(data.values[:, 0], data.model, rng), setup.sampler)


def _bridge(x: Array, model: UnivariateModel, rng: np.random.Generator) -> TemperingPath:
    """From a proposal that fits the posterior; or, where there is none, from a broad law."""
    ordered = np.sort(x)
    space = UnivariateSpace(model)
    estimate = _rough_estimate(ordered, space, rng)
    start = space.start_near(estimate, len(x))
    broad = space.start_near(estimate, _BROAD_COUNT)
    fine = TemperingPath(space, ColumnLikelihood(*condensed(ordered)), broad, pivot=None)
    if estimate.alpha[0] >= _LEAST_SMOOTH_ALPHA:
        coarse = replace(fine, likelihood=ColumnLikelihood(*coarsely_condensed(ordered))).adapted(start, rng)
        if coarse and _same_posterior(coarse, fine, rng):
            return coarse
    return fine.adapted(start, rng) or fine


def _rough_estimate(ordered: Array, space: UnivariateSpace, rng: np.random.Generator) -> Loadings:
    """McCulloch's, moved inside the location's bounds only if no law near it obeys them.

    Near α = 1 a small change of α or β meets a bound on the S1 location, where moving the law would lose the data.
    """
    model = space.model
    quantiles = sample_quantiles(ordered[None])
    anywhere = replace(model, priors={**model.priors, "delta": Uniform()})
    estimate = model.laws(match_quantiles(quantiles, anywhere))
    if anywhere == model:
        return estimate
    nearby = space.start_near(estimate, len(ordered)).sample(_NEARBY_DRAWS, rng)
    if np.isfinite(space.log_prior(nearby)).mean() >= _LEAST_ALLOWED_SHARE:
        return estimate
    return model.laws(match_quantiles(quantiles, model))


def _same_posterior(coarse: TemperingPath, fine: TemperingPath, rng: np.random.Generator) -> bool:
    probes = coarse.base.sample(_PROBES, rng)
    with np.errstate(all="ignore"):
        errors = coarse.log_target(probes) - fine.log_target(probes)
    errors = errors[np.isfinite(errors)]
    return len(errors) > _PROBES / 2 and bool(errors.std() < _COARSE_ERROR)


def _is_automatic(setup: Setup[UnivariateModel]) -> bool:
    _, tied_share = commonest_value(setup.values[:, 0])
    return alpha_is_tabulated(setup.model) and tied_share <= _MOST_TIED_SHARE


RECIPE = Recipe(_build, _is_automatic)
