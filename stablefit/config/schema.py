"""The schema of a whole config, and the wording of validation errors. Each section has its own module."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import BeforeValidator, Field, PrivateAttr, ValidationError, field_validator, model_validator

from stablefit.config.data_section import DataConfig
from stablefit.config.fields import MAX_SHOWN_KEY, Section, Seed, UnknownKeyError, Whole, chosen
from stablefit.config.law_section import LawConfig
from stablefit.config.model_section import ModelConfig
from stablefit.config.sampler_section import BUDGETED_SAMPLER, EFFICIENT_SAMPLER, PAPER_SAMPLER, SamplerConfig
from stablefit.config.simulator_sections import SimulatorData, SimulatorSection, given_law, simulated_data
from stablefit.config.summary_section import SummaryConfig, function_name
from stablefit.config.windows_names import is_reserved_on_windows
from stablefit.data.observations import Observations
from stablefit.errors import InputError, shown
from stablefit.methods.method import Method
from stablefit.methods.simulation.method import UserMethod
from stablefit.methods.simulation.user_method import MethodFunction
from stablefit.methods.table import method_named, method_names
from stablefit.models.base import Law
from stablefit.models.simulator.model import SimulatedLaw, SimulatorModel
from stablefit.summaries.options import FUNCTION, PROJECTED
from stablefit.summaries.plugin import Plugin

# The keys of a study. `config.sweeps` removes them, and builds an ordinary config for each cell from the rest.
STUDY_KEYS = ("sweep", "against_exact", "keep_draws")
# The longest name for a run. It keeps the paths inside a results folder well within Windows's 260 characters.
MAX_NAME = 60
_AUTO = "auto"
_FOLDER_NAME = re.compile(rf"\w([\w .+=-]{{0,{MAX_NAME - 2}}}[\w+=-])?")


def as_folder_name(text: str) -> str:
    """The text cut down to a valid folder name, which may be empty."""
    name = re.sub(r"[^\w .+=-]", "_", unicodedata.normalize("NFC", text))[:MAX_NAME]
    return name.lstrip(" .+=-").rstrip(" .")


def _method(value: Any) -> str | dict[str, str]:
    if not isinstance(value, Mapping):
        return chosen(value, [_AUTO, *method_names()])
    if list(value) != [FUNCTION]:
        raise ValueError(f"must be a method such as abc, or {{{FUNCTION}: NAME}}, not {shown(value)}")
    return {FUNCTION: function_name(value[FUNCTION])}


class Config(Section):
    later_keys: ClassVar = ("each", "plugin_sha256")

    name: str = "fit"
    seed: Seed = 1
    replicates: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    method: Annotated[Any, BeforeValidator(_method)] = _AUTO
    """A name, or {function: NAME}."""
    each: bool = False
    """Whether every column is fitted alone."""
    data: DataConfig
    model: ModelConfig = Field(default_factory=ModelConfig)
    summary: SummaryConfig = Field(default_factory=SummaryConfig)
    sampler: SamplerConfig = Field(default_factory=SamplerConfig)
    plugin_sha256: str | None = None
    """The hash of the plugin that supplies the model or method. It is saved, and so is part of the run's identity."""

    # The plugin is private and no config key can set it, so a config alone never runs code.
    _plugin: Plugin | None = PrivateAttr(default=None)

    @classmethod
    def expanded(cls, value: Any) -> Any:
        """Refuse a study's keys, which `run` removes earlier, and offer them as corrections for a misspelt key."""
        for key in value if isinstance(value, Mapping) else ():
            if key in STUDY_KEYS:
                raise InputError(f"{key} is a key of a study, so it needs a config for stablefit run")
            if key not in cls.model_fields:
                raise UnknownKeyError(str(key), [*cls.model_fields, *STUDY_KEYS])
        return value

    @field_validator("name")
    @classmethod
    def _plain_folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        # The vowel signs of many scripts are combining marks, which \w does not match. Treat them as letters.
        letters = "".join("a" if unicodedata.category(sign).startswith("M") else sign for sign in name)
        if not _FOLDER_NAME.fullmatch(letters):
            raise ValueError(
                f"names a folder, so it must be up to {MAX_NAME} letters, digits, spaces or _.+=-, not {shown(name)}"
            )
        if is_reserved_on_windows(name):
            raise ValueError(f"names a folder, and Windows cannot call one {shown(name)}; choose another")
        return name

    @model_validator(mode="after")
    def _likelihood_has_a_simulator(self) -> Self:
        if self.model.likelihood and not self.model.simulator:
            raise InputError("model.likelihood goes with model.simulator, which is missing; add it")
        return self

    def with_plugin(self, plugin: Plugin | None) -> Self:
        """A copy that can call the plugin's functions. The plugin is ignored if the config names no function."""
        bound = self.model_copy(update={"summary": self.summary.with_plugin(plugin)})
        if plugin is not None and (self.model.simulator or isinstance(self.method, Mapping)):
            bound = bound.model_copy(update={"plugin_sha256": plugin.sha256})
            bound._plugin = plugin
        return bound

    def chosen_method(self) -> Method | None:
        """The method that the config names, or None for `auto`."""
        if isinstance(self.method, Mapping):
            return UserMethod(MethodFunction.bound(self._plugin, self.method[FUNCTION]))
        return None if self.method == _AUTO else method_named(self.method)

    def observe(self) -> Observations:
        """Reads or simulates the data."""
        return self.data.observe()

    def true_law(self) -> Law | None:
        return self.data.law.build() if self.data.law else None

    def with_needed_summary(self, dimension: int) -> Self:
        """If the method cannot use the default efficient summary, switch to S1, or to S6 for several columns."""
        method = self.chosen_method()
        if not (self.summary.efficient and method and method.compares_statistics):
            return self
        if "name" in self.summary.model_fields_set:
            raise InputError(f"summary efficient is for method abc; give method {method.name} S1 to S6, or a function")
        name = self.summary.over if dimension == 1 else PROJECTED
        return self.model_copy(update={"summary": self.summary.model_copy(update={"name": name})})

    def sampler_defaults(self) -> dict[str, Any]:
        method = self.chosen_method()
        own = method.sampler_defaults(self.sampler.max_simulations) if method else {}
        if self.model.simulator or self.summary.learn or (method and method.compares_statistics):
            return BUDGETED_SAMPLER | own
        return (EFFICIENT_SAMPLER if self.summary.efficient else PAPER_SAMPLER) | own


class SimulatorConfig(Config):
    """A config that names `model.simulator`."""

    data: SimulatorData
    model: SimulatorSection

    @model_validator(mode="after")
    def _fits_all_columns(self) -> Self:
        if self.each:
            raise InputError("each does not go with model.simulator; sweep data.columns in its place")
        return self

    def simulator_model(self, dimension: int = 1) -> SimulatorModel:
        """The simulator's model. `dimension` may be left out if the model is only used to simulate."""
        return self.model.built(self._plugin, dimension)

    def observe(self) -> Observations:
        law = self.true_law()
        return self.data.observe() if law is None else simulated_data(law, self.data.n or 0, self.data.data_seed)

    def true_law(self) -> SimulatedLaw | None:
        return None if self.data.law is None else given_law(self.simulator_model(), self.data.law)

    def with_needed_summary(self, dimension: int) -> Self:
        """Leave the summary as it is, since no default statistics suit every simulator."""
        return self


def parsed_config(mapping: Mapping[str, Any]) -> Config:
    model = _nested(mapping, "model")
    if model.get("simulator") is not None:
        return validated(SimulatorConfig, mapping)
    for name in _nested(mapping, "data", "law"):
        if name in _nested(model, "priors") and name not in LawConfig.model_fields:
            raise InputError(
                f"{shown(name)} in data.law and model.priors is not a parameter of a built-in law; for a model of "
                "your own, name its function in model.simulator"
            )
    return validated(Config, mapping)


def _nested(value: Any, *keys: str) -> Mapping[str, Any]:
    """The mapping under these keys of a config that is not yet validated. It is empty if there is no such mapping."""
    for key in keys:
        value = value.get(key) if isinstance(value, Mapping) else None
    return value if isinstance(value, Mapping) else {}


SectionType = TypeVar("SectionType", bound=Section)


def validated(kind: type[SectionType], mapping: Any) -> SectionType:
    """Validate a section. The first fault is raised as an `InputError` that names its dotted key."""
    try:
        return kind.model_validate(mapping)
    except ValidationError as faults:
        fault = faults.errors()[0]
    path = [str(part)[:MAX_SHOWN_KEY] for part in fault["loc"]]
    cause = fault.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        path.append(cause.key)
    key = ".".join(path) or "the config"
    if isinstance(cause, InputError):
        raise InputError(f"{key}.{cause}" if path else str(cause))
    if cause is not None:
        raise InputError(f"{key} {cause}")
    if fault["type"] == "missing":
        raise InputError(f"{key} is missing; add it")
    demand = re.sub("^Input should", "must", fault["msg"])
    raise InputError(f"{key} {demand}, not {shown(fault['input'])}")
