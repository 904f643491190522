"""Resolves a config's `model` section into a `ModelSpec`, filling in what the data and the method determine."""

from dataclasses import dataclass, replace

from stablefit.config.fields import PriorSpec, prior_spec
from stablefit.config.model_section import MAX_MASSES, ModelConfig
from stablefit.config.priors import built_priors, default_priors, given_priors, proper_priors
from stablefit.config.schema import Config, SimulatorConfig
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.method import Method
from stablefit.models.families import (
    COMPLEX_SIGNAL_FAMILY,
    candidate_models,
    describing,
    family_of,
    model_of,
    with_default_family,
)
from stablefit.models.parameters import Role
from stablefit.models.simulator.trial import trial_samples
from stablefit.models.spec import ModelSpec


@dataclass(frozen=True)
class ResolvedModel:
    spec: ModelSpec
    section: ModelConfig
    """The resolved model as a config section, which a results folder saves."""


def resolved_model(config: Config, observations: Observations, method: Method | None) -> ResolvedModel:
    if isinstance(config, SimulatorConfig):
        return _resolved_simulator(config, observations)
    spec = _as_asked(config.model, observations)
    if observations.is_complex and spec.dimension > 1 and spec.family is None:
        spec = _for_complex_signal(spec, config, method)
    if method:
        spec = method.narrowed(spec)
    spec = _with_implied_family(spec, config, method)
    priors = _prior_specs(spec, config, observations)
    spec = replace(spec, priors=built_priors(model_of(spec.last_step), priors))
    for model in candidate_models(spec.last_step, rank=spec.dimension):
        model.check_priors()
    settled = {
        "family": spec.family or "auto",
        "k": spec.masses or "auto",
        "dimension": spec.dimension,
        "parameterization": spec.parameterization,
        "priors": priors,
    }
    return ResolvedModel(spec, config.model.model_copy(update=settled))


def _resolved_simulator(config: SimulatorConfig, observations: Observations) -> ResolvedModel:
    model = config.simulator_model(_dimension(config.model, observations))
    model.check_priors()
    trial_samples(model, observations.values)
    return ResolvedModel(model.spec, config.model)


def _dimension(section: ModelConfig, observations: Observations) -> int:
    dimension = observations.values.shape[1]
    if section.dimension not in (None, dimension):
        raise InputError(f"model.dimension is {section.dimension}, but the data have {dimension} column(s)")
    return dimension


def _as_asked(section: ModelConfig, observations: Observations) -> ModelSpec:
    dimension = _dimension(section, observations)
    if dimension == 1 and section.k != "auto":
        raise InputError("model.k (masses) needs several columns, but the data have one; leave it out")
    if dimension > 1 and section.parameterization not in (None, "S0", "S1"):
        raise InputError("model.parameterization buckle is for one column; use S0 or S1")
    return ModelSpec(
        dimension=dimension,
        parameterization=section.parameterization or ("S0" if dimension == 1 else "S1"),
        family=None if section.family == "auto" else section.family,
        masses=None if section.k == "auto" else section.k,
        dirichlet=section.dirichlet,
        tails=section.tails,
        volatility=section.volatility,
        lags=section.ar,
        regressors=len(observations.regressor_names),
    )


def _for_complex_signal(spec: ModelSpec, config: Config, method: Method | None) -> ModelSpec:
    """Default to the family for complex (I/Q) data, unless the config needs masses or the method cannot fit it."""
    if spec.masses or not config.summary.efficient or _pins_masses(spec, config.model):
        return spec
    preferred = replace(spec, family=COMPLEX_SIGNAL_FAMILY)
    return preferred if method is None or method.recipe(model_of(preferred.last_step)) else spec


def _with_implied_family(spec: ModelSpec, config: Config, method: Method | None) -> ModelSpec:
    """Set the family if only one applies, or if the config implies one. Otherwise leave it to model choice."""
    if method and method.compares_statistics and not spec.plain:
        raise InputError(f"method {method.name} is for independent data with stable tails; leave it out")
    if not config.summary.efficient and not spec.plain:
        raise InputError(
            f"summary {config.summary.name} is for independent data with stable tails, as method abc is; leave it out"
        )
    if config.summary.learn and spec.dimension > 1:
        raise InputError("summary.learn needs one column or a simulator, since spectral masses have no fixed labels")
    simulates_masses = not config.summary.efficient and spec.dimension > 1
    needs_masses = simulates_masses or _pins_masses(spec, config.model)
    if needs_masses or len({family.family for family in describing(spec)}) == 1:
        spec = with_default_family(spec)
    if family_of(spec).mass_nouns is None and (spec.masses or simulates_masses):
        raise InputError(
            f"model.family {spec.family} has no masses, so it takes neither model.k nor summary S6, nor a function"
        )
    has_masses = spec.masses is not None or (method is not None and method.counts_masses)
    if needs_masses and not has_masses:
        raise InputError("model.k (masses) must be a number with summary S6, a function, or a fixed weight or angle")
    return spec


def _pins_masses(spec: ModelSpec, section: ModelConfig) -> bool:
    largest = model_of(replace(spec.last_step, masses=MAX_MASSES))
    indices = largest.indices(Role.WEIGHT) + largest.indices(Role.ANGLE)
    return any(largest.names[index] in section.priors for index in indices)


def _prior_specs(spec: ModelSpec, config: Config, observations: Observations) -> dict[str, PriorSpec]:
    model = model_of(spec.last_step)
    priors = default_priors(model)
    priors |= {name: prior_spec(prior) for name, prior in model.priors_for_ties(observations.values).items()}
    if not config.summary.efficient:
        priors |= proper_priors(model, observations.values, bool(config.data.standardise))
    return priors | given_priors(model, config.model.priors)
