"""`data.law: prior`: each data set comes from a law of its own, drawn from the model's priors."""

import numpy as np

from stablefit.arrays import generator
from stablefit.config.law_section import simulated
from stablefit.config.modelling import resolved_model
from stablefit.config.schema import Config
from stablefit.config.summary_section import SummaryConfig
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.base import TRUTH_STREAM
from stablefit.methods.table import method_named
from stablefit.models.base import Law, Model
from stablefit.models.families import candidate_models

# It lets the rest of the `data` section be checked as that of any simulation. Nothing is drawn from it.
STAND_IN_LAW = {"alpha": 2}


def model_to_draw_from(config: Config) -> Model:
    """The config's model, with only those priors that do not look at the data."""
    no_data = Observations(np.empty((0, config.model.dimension or 1)), (), "", (), "none")
    if config.model.dimension is None and config.model.k != "auto":
        raise InputError("data.law: prior needs model.dimension, the number of columns to simulate")
    method = None if config.method == "auto" else method_named(config.method)
    spec = resolved_model(config.model_copy(update={"summary": SummaryConfig()}), no_data, method).spec
    if spec.in_two_steps:
        raise InputError("data.law: prior cannot simulate several columns with volatility; use one column")
    model, *rivals = candidate_models(spec, spec.dimension)
    if rivals:
        raise InputError("data.law: prior draws from one model; set model.family, and model.k if it has masses")
    if improper := [name for name, prior in model.priors.items() if not prior.proper]:
        raise InputError(
            f"data.law: prior cannot draw from the unbounded prior of {' and '.join(improper)}; "
            f"give finite bounds in model.priors, such as {improper[0]}: [1, 10]"
        )
    return model


def drawn_data(model: Model, count: int, seed: int) -> tuple[Law, Observations]:
    """The law has a random stream of its own, which neither its data nor any sampler shares."""
    row = model.with_fixed(model.sample_prior(1, generator(seed, TRUTH_STREAM)))[0]
    law = model.law(row)
    return law, simulated(law, count, seed)
