"""Choosing the model and the method for an experiment, and building the estimator."""

from collections.abc import Callable
from dataclasses import dataclass
from math import inf

import numpy as np

from stablefit.arrays import Array, generator
from stablefit.config.experiment import Experiment
from stablefit.config.modelling import candidate_models, data_rank, default_prior_specs, geometry
from stablefit.config.schema import Config
from stablefit.data.checks import commonest_value
from stablefit.engine.abc_setup import efficient_abc, paper_abc
from stablefit.errors import InputError
from stablefit.laws.tables import MIN_ALPHA
from stablefit.methods.base import SETUP_STREAM, Estimator
from stablefit.methods.bridge import BridgeEstimator, ecf_bridge
from stablefit.methods.choice import Candidate, weigh_models
from stablefit.methods.classical import ChainEstimator, PointEstimator
from stablefit.methods.exact.likelihood import exact_bridge, has_exact_likelihood
from stablefit.methods.mcmc.buckle import buckle_chain
from stablefit.methods.mcmc.lombardi import lombardi_chain
from stablefit.methods.point.grid import grid_estimate
from stablefit.methods.point.mcculloch import mcculloch
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.base import Model
from stablefit.models.standardising import Standardised
from stablefit.models.survey import survey
from stablefit.models.univariate.model import UnivariateModel

# For several columns the exact likelihood costs in proportion to the data. Up to these many values it takes seconds.
_EXACT_MULTIVARIATE_VALUES = 12_000
# Below this α, one-sided masses give the exact likelihood cliffs, which a sampler climbs slowly.
_EXACT_MULTIVARIATE_ALPHA = 1.15
# The likelihood grows without bound as γ falls, if one value's share passes α / (1 + α): 0.23 at α = 0.3.
_EXACT_TIED_SHARE = 0.2


@dataclass(frozen=True)
class Plan:
    method: str
    data: Standardised
    estimator: Estimator
    candidates: list[Candidate]
    """Empty unless the model was chosen from several."""


def make_plan(experiment: Experiment, note: Callable[[str], None]) -> Plan:
    config, values = experiment.config, experiment.observations.values
    rng = generator(config.seed, SETUP_STREAM)
    if config.method == "grid":
        return _grid_plan(config, values, rng)
    models = candidate_models(config.model, data_rank(values))
    model, candidates = models[0], []
    if len(models) > 1:
        scaled = Standardised.of(values, models[0])
        rescaled = [candidate.standardised(scaled.units) for candidate in models]
        note(f"weighing {len(models)} models; --family and --masses skip this")
        candidates = weigh_models(scaled.values, rescaled, rng)
        model = models[int(np.argmax([candidate.probability for candidate in candidates]))]
    if model.family == "elliptical" and data_rank(values) < values.shape[1]:
        raise InputError(
            "the columns are linearly dependent, or have too few rows, for an elliptical law; drop a column"
        )

    method = config.method if config.method != "auto" else _best_method(config, model, values)
    if method in ("mle", "mcculloch", "buckle", "lombardi"):
        assert isinstance(model, UnivariateModel)
        return Plan(method, Standardised.unchanged(values, model), _classical(config, model, values[:, 0], rng), [])
    if method == "abc" and config.summary.name != "efficient":
        data = Standardised.of(values, model) if config.data.standardise else Standardised.unchanged(values, model)
        return Plan(method, data, paper_abc(experiment, data, rng), candidates)
    data = Standardised.of(values, model, mirror=True)
    if method == "abc":
        return Plan(method, data, efficient_abc(config.sampler, data, rng), candidates)
    path = (exact_bridge if method == "exact" else ecf_bridge)(data.values, data.model, rng)
    assert config.sampler.particles
    budgets = config.sampler.max_simulations or inf, config.sampler.max_seconds or inf
    return Plan(method, data, BridgeEstimator(data, path, config.sampler.particles, *budgets), candidates)


def _best_method(config: Config, model: Model, values: Array) -> str:
    if config.summary.name != "efficient":
        return "abc"
    if not has_exact_likelihood(model) or model.priors["alpha"].low < MIN_ALPHA:
        return "ecf"
    if model.family == "univariate":
        return "exact" if commonest_value(values[:, 0])[1] <= _EXACT_TIED_SHARE else "ecf"
    if values.size > _EXACT_MULTIVARIATE_VALUES:
        return "ecf"
    seen = survey(Standardised.of(values, model).values)
    return "exact" if seen.rank == values.shape[1] and seen.alpha > _EXACT_MULTIVARIATE_ALPHA else "ecf"


def _classical(config: Config, model: UnivariateModel, x: Array, rng: np.random.Generator) -> Estimator:
    if config.method == "mle":
        return PointEstimator(maximum_likelihood(x, model))
    if config.method == "mcculloch":
        return PointEstimator(mcculloch(x, model, rng))
    chain, sampler = buckle_chain if config.method == "buckle" else lombardi_chain, config.sampler
    assert sampler.burn_in is not None
    return ChainEstimator(chain, x, model, sampler.iterations, sampler.burn_in, sampler.max_seconds or inf)


def _grid_plan(config: Config, values: Array, rng: np.random.Generator) -> Plan:
    model, directions = config.model, config.sampler.directions
    if model.priors != default_prior_specs(config, "spectral", values):
        raise InputError("method grid takes no prior and no fixed parameter; use method ecf instead")
    if model.family != "spectral" or model.parameterization != "S1":
        raise InputError("method grid fits the spectral family in S1; use method ecf instead")
    if model.k not in ("auto", directions):
        raise InputError("method grid has a mass in each of sampler.directions, so it takes no model.k (masses)")
    estimator = PointEstimator(grid_estimate(values, directions, rng))
    return Plan("grid", Standardised.unchanged(values, geometry("spectral", 2, directions, "S1")), estimator, [])
