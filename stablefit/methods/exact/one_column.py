"""The exact posterior of one column of independent data, by adaptive importance sampling.

1. Centre a first proposal on McCulloch's estimate.
2. Condense the sample to weighted points (`summaries/condensed.py`): a few dozen if that leaves the posterior
   unchanged, and otherwise about a thousand. The likelihood is a weighted sum of the fast log density over them.
3. Adapt the proposal to the posterior (`samplers/importance/box_proposal.py`).
4. Draw from it, with Pareto-smoothed weights. If adaptation fails, run tempered SMC from a broad law instead.
"""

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

# The likelihood is unbounded as γ → 0 if one value makes up more than α / (1 + α) of the data: 0.23 at α = 0.3.
_MOST_TIED_SHARE = 0.2
# Below this α the density's peak is too sharp for a coarsely condensed sample.
_LEAST_SMOOTH_ALPHA = 0.8
# The coarse sample replaces the data if its error in the log likelihood has an sd under `_COARSE_ERROR`, over `_PROBES`
# draws. No posterior mean can then move by much more than that many posterior sds.
_PROBES = 24
_COARSE_ERROR = 0.01
# A posterior that no proposal fits may have several modes. Tempering then starts from a law as wide as a posterior from
# this many observations.
_BROAD_COUNT = 10
# A start is usable if at least `_LEAST_ALLOWED_SHARE` of `_NEARBY_DRAWS` draws from it satisfy the priors.
_LEAST_ALLOWED_SHARE = 0.02
_NEARBY_DRAWS = 500


def _build(setup: Setup[UnivariateModel], rng: np.random.Generator) -> Estimator:
    data = Standardised.of(setup.values, setup.model, mirror=True)
    require_tabulated_alpha(data.model, "method exact")
    return TemperingEstimator(data, _tempering_path(data.values[:, 0], data.model, rng), setup.sampler)


def _tempering_path(x: Array, model: UnivariateModel, rng: np.random.Generator) -> TemperingPath:
    """The tempering path from a proposal adapted to the posterior, or from a broad law if adaptation fails."""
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
    """McCulloch's estimate. The prior's bounds on δ are imposed only if no nearby law satisfies them.

    Near α = 1, a small change of α or β can satisfy a bound on the S1 location, whereas shifting the whole law would
    move it away from the data.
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
