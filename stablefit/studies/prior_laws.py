"""`data.law: prior`: each data set comes from a law of its own, drawn from the model's priors."""

from contextlib import suppress

import numpy as np

from stablefit.arrays import generator
from stablefit.config.law_section import simulated
from stablefit.config.modelling import resolved_model
from stablefit.config.schema import Config, SimulatorConfig
from stablefit.config.simulator_sections import simulated_data
from stablefit.config.summary_section import SummaryConfig
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.base import TRUTH_STREAM
from stablefit.models.base import Law, Model
from stablefit.models.families import candidate_models
from stablefit.models.parameters import Accepts
from stablefit.models.simulator.model import SimulatedLaw

# A placeholder for `data.law`, so that the rest of the `data` section can be validated. Nothing is drawn from it.
STAND_IN_LAW = {"alpha": 2}
# The square of a much larger value would overflow double precision, so no method could fit such data.
_LARGEST_VALUE = 1e150


def model_to_draw_from(config: Config) -> Model:
    """The config's model, without the default priors that depend on the data. Every prior must be proper."""
    if isinstance(config, SimulatorConfig):
        return config.simulator_model()
    no_data = Observations(np.empty((0, config.model.dimension or 1)), (), "", (), "none")
    if config.model.dimension is None and config.model.k != "auto":
        raise InputError("data.law: prior needs model.dimension, the number of columns to simulate")
    method = config.chosen_method()
    spec = resolved_model(config.model_copy(update={"summary": SummaryConfig()}), no_data, method).spec
    if spec.in_two_steps:
        raise InputError("data.law: prior cannot simulate several columns with volatility; use one column")
    model, *rivals = candidate_models(spec, spec.dimension)
    if rivals:
        raise InputError("data.law: prior draws from one model; set model.family, and model.k if it has masses")
    if any(parameter.accepts is Accepts.NOTHING for parameter in model.parameters):
        raise InputError(f"data.law: prior cannot draw from {model.spec.description}; give data.law its values")
    if improper := [name for name, prior in model.priors.items() if not prior.proper]:
        raise InputError(
            f"data.law: prior cannot draw from the unbounded prior of {' and '.join(improper)}; "
            f"give finite bounds in model.priors, as in {improper[0]}: [LOW, HIGH]{_keeping_stationary(model)}"
        )
    return model


def drawn_data(model: Model, count: int, seed: int) -> tuple[Law, Observations]:
    """Draw a law from the priors, then data from that law. The law has its own random stream."""
    row = model.with_fixed(model.sample_prior(1, generator(seed, TRUTH_STREAM)))[0]
    law = model.law(row)
    if isinstance(law, SimulatedLaw):
        return law, simulated_data(law, count, seed)
    with suppress(InputError):
        observations = simulated(law, count, seed)
        if np.abs(observations.values).max() < _LARGEST_VALUE:
            return law, observations
    raise InputError(f"the law drawn from the priors explodes; narrow model.priors{_keeping_stationary(model)}")


def _keeping_stationary(model: Model) -> str:
    """Extra advice for an error message, on priors that keep a time series from exploding."""
    clauses = []
    if model.spec.has_volatility:
        clauses.append("try alpha: [1.2, 2], rise: [0, 0.05], fall: [0, 0.05] and memory: [0.5, 0.8]")
    if model.spec.lags:
        clauses.append("keep the sizes of the ar terms to a sum below 1")
    return f". For a series that does not explode, {' and '.join(clauses)}" if clauses else ""
