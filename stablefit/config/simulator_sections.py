"""The `data` and `model` sections of a config that names `model.simulator`."""

import re
from collections.abc import Mapping
from math import inf
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from stablefit.config.data_section import DataConfig
from stablefit.config.fields import Number, Whole, as_list, build_prior
from stablefit.config.law_section import simulated_observations
from stablefit.config.memory import check_data_memory
from stablefit.config.model_section import ModelConfig
from stablefit.data.as_given import read_as_given
from stablefit.data.observations import Observations
from stablefit.data.table.limits import MAX_ROWS
from stablefit.errors import InputError, nearest, shown
from stablefit.models.priors import Fixed
from stablefit.models.simulator.functions import LikelihoodFunction, Simulator, SimulatorFunction, row_text
from stablefit.models.simulator.model import SimulatedLaw, SimulatorModel
from stablefit.summaries.plugin import Plugin

# With more parameters, an ABC kernel with one statistic for each accepts almost nothing, and regression adjustment has
# too many terms.
MAX_PARAMETERS = 50
_PARAMETER_NAME = re.compile(r"\w[\w .\[\]-]{0,39}")
# The columns of draws.csv that are not parameters.
_RESERVED_NAMES = ("weight", "replicate")
_MODEL_KEYS = {"simulator", "likelihood", "priors", "dimension"}


class SimulatorData(DataConfig):
    """The data of a simulator. A file's numbers are used unchanged, and `law` gives each parameter's true value."""

    law: dict[str, Number] | None = None  # type: ignore[assignment]
    n: Annotated[Whole, Field(ge=1, le=MAX_ROWS)] | None = None

    def observe(self) -> Observations:
        """Read the data. Data from `law` are instead simulated by `simulated_data`, which has access to the model."""
        if self.file is None:
            return super().observe()
        try:
            return read_as_given(as_list(self.file), self.read_options)
        except InputError as error:
            raise InputError(f"data.file: {error}") from None

    def filled(self, observations: Observations) -> Self:
        """By default a simulator's data are not standardised, so the summary sees them in their own units."""
        return super().filled(observations).model_copy(update={"standardise": bool(self.standardise)})


class SimulatorSection(ModelConfig):
    @field_validator("priors")
    @classmethod
    def _usable_priors(cls, priors: dict[str, Any]) -> dict[str, Any]:
        if len(priors) > MAX_PARAMETERS:
            raise ValueError(f"has {len(priors)} parameters, and a simulator may have {MAX_PARAMETERS}")
        for name, spec in priors.items():
            if name in _RESERVED_NAMES:
                raise InputError(f"{name} would share its name with a column of draws.csv; rename the parameter")
            if not _PARAMETER_NAME.fullmatch(name):
                raise ValueError(f"needs names of up to 40 letters, digits, spaces or _.-[], not {shown(name)}")
            if not build_prior(spec, -inf, inf).proper:
                raise InputError(
                    f"{name} must be a proper prior, since every method starts from it; give it finite bounds, "
                    "above 0 if it is log-uniform"
                )
        return priors

    @model_validator(mode="after")
    def _only_its_own_keys(self) -> Self:
        if strays := self.model_dump(exclude_defaults=True).keys() - _MODEL_KEYS:
            raise InputError(f"{min(strays)} is for the built-in models, and does not go with a simulator")
        if not self.priors:
            raise InputError(f"priors must name each parameter of the simulator {self.simulator}, as in {{mu: [0, 1]}}")
        return self

    def built(self, plugin: Plugin | None, dimension: int) -> SimulatorModel:
        function = SimulatorFunction.bound(plugin, self.simulator or "")
        likelihood = None if self.likelihood is None else LikelihoodFunction.bound(plugin, self.likelihood)
        priors = {name: build_prior(spec, -inf, inf) for name, spec in self.priors.items()}
        return SimulatorModel(Simulator(function.name, tuple(priors), function, likelihood), dimension, priors)


def given_law(model: SimulatorModel, values: Mapping[str, float]) -> SimulatedLaw:
    """The simulator's law at the values in `data.law`. A parameter left out takes the value that its prior fixes."""
    if strays := [name for name in values if name not in model.names]:
        raise InputError(f"data.law.{strays[0]} is not in model.priors; {nearest(strays[0], model.names)}")
    values = {name: prior.value for name, prior in model.priors.items() if isinstance(prior, Fixed)} | dict(values)
    if missing := [name for name in model.names if name not in values]:
        raise InputError(f"data.law needs a value of {' and '.join(missing)} to simulate from")
    return model.law(np.array([values[name] for name in model.names]))


def simulated_data(law: SimulatedLaw, count: int, seed: int) -> Observations:
    check_data_memory(count, 1)
    values = law.sample(count, seed).reshape(count, -1)
    if not np.isfinite(values).all():
        raise law.function.fault(
            f"returned {'NaN' if np.isnan(values).any() else 'infinity'} in the data that it simulated at "
            f"{row_text(law.names, law.row)}; it must return finite numbers"
        )
    return simulated_observations(values, np.empty((count, 0)), seed)
