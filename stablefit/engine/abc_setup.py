"""From a config's `summary` and `sampler` sections to a likelihood-free estimator."""

from dataclasses import replace
from math import inf

import numpy as np

from stablefit.arrays import Array
from stablefit.config.experiment import Experiment
from stablefit.config.fields import nearest
from stablefit.config.modelling import require_proper_priors
from stablefit.config.schema import SamplerConfig
from stablefit.errors import InputError
from stablefit.laws.multivariate import MultivariateStable
from stablefit.laws.sphere import random_directions
from stablefit.methods.abc.estimator import AbcEstimator, AbcProblem
from stablefit.methods.abc.order_problem import OrderProblem
from stablefit.methods.abc.paper_problem import PaperModel, PaperProblem
from stablefit.methods.abc.score_problem import ScoreProblem, default_tolerance
from stablefit.models.standardising import Standardised
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.proposal import Coordinates, Steps
from stablefit.samplers.rejection import Settings
from stablefit.samplers.schedule import paper_schedule
from stablefit.samplers.stopping import EssRule


def paper_abc(experiment: Experiment, data: Standardised, rng: np.random.Generator) -> AbcEstimator:
    summary, sampler, model = experiment.config.summary, experiment.config.sampler, data.model
    assert isinstance(model, PaperModel) and summary.ridge
    require_proper_priors(model)
    name, projections = (summary.over, _projections(experiment, rng)) if summary.name == "S6" else (summary.name, None)
    problem = PaperProblem.build(data.values, model, name, projections, summary.ridge, bool(sampler.adjust), rng)
    steps = None if sampler.proposal == "adaptive" else _steps(sampler, model.names, problem.coordinates)
    final = sampler.final_epsilon or paper_schedule()[-1]
    return AbcEstimator(data, problem, _settings(sampler, final, steps), bool(sampler.adjust))


def efficient_abc(sampler: SamplerConfig, data: Standardised, rng: np.random.Generator) -> AbcEstimator:
    if sampler.proposal != "adaptive":
        raise InputError("sampler.proposal must be adaptive with the efficient summary, which has its own coordinates")
    problem: AbcProblem
    if isinstance(data.model, UnivariateModel):
        problem = OrderProblem.build(data.values[:, 0], data.model, rng)
    else:
        problem = ScoreProblem.build(data.values, data.model, sampler.final_epsilon, rng)
    final = sampler.final_epsilon or default_tolerance(len(problem.coordinates.lines))
    settings = replace(_settings(sampler, final, None), local_steps=True, truncates_weights=True)
    return AbcEstimator(data, problem, settings, bool(sampler.adjust))


def _settings(sampler: SamplerConfig, final: float, steps: Steps | None) -> Settings:
    schedule = None
    if sampler.epsilon != "adaptive":
        listed, least = (paper_schedule(), final) if sampler.epsilon == "paper" else (sampler.epsilon, 0)
        schedule = tuple(epsilon for epsilon in listed if epsilon >= (sampler.final_epsilon or least))
        if not schedule:
            raise InputError("sampler.final_epsilon is above every tolerance of sampler.epsilon; lower it")
    assert sampler.particles and sampler.ess_kept and sampler.rejection_quantile is not None
    return Settings(
        particles=sampler.particles,
        draws=sampler.draws,
        schedule=schedule,
        final_epsilon=final,
        ess_kept=sampler.ess_kept,
        steps=steps,
        rejection_quantile=sampler.rejection_quantile,
        ess_rule=EssRule(sampler.stopping.ess_floor, sampler.stopping.arm_after, sampler.stopping.patience),
        max_simulations=sampler.max_simulations or inf,
        max_seconds=sampler.max_seconds or inf,
    )


def _steps(sampler: SamplerConfig, names: tuple[str, ...], coordinates: Coordinates) -> Steps:
    """The paper's Λ, with any variances that the config gives in its place."""
    variances = {name: 0.25 if name in ("alpha", "beta") else 1.0 for name in names if not name.startswith("w")}
    for name, variance in ({} if sampler.proposal == "paper" else sampler.proposal).items():
        if name not in variances:
            raise InputError(f"sampler.proposal.{name} is not a parameter with a variance; {nearest(name, variances)}")
        variances[name] = variance
    return Steps.from_variances(
        coordinates, np.array([variances.get(name, 0) for name in names]), sampler.concentration
    )


def _projections(experiment: Experiment, rng: np.random.Generator) -> Array:
    given, dimension = experiment.config.summary.projections, experiment.observations.values.shape[1]
    if given == "true_directions":
        if not isinstance(law := experiment.true_law, MultivariateStable):
            raise InputError("summary.projections true_directions needs data simulated from a spectral law")
        return law.directions
    if isinstance(given, int):
        return random_directions((given, dimension), rng)
    if any(len(vector) != dimension or not any(vector) for vector in given):
        raise InputError(f"summary.projections needs vectors of {dimension} numbers, none of them all zero")
    return np.array(given) / np.linalg.norm(given, axis=1, keepdims=True)
