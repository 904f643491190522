"""`Experiment`: a config resolved into data, a model spec and the options that the methods take."""

import hashlib
import json
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.config.magnitudes import check_magnitudes
from stablefit.config.memory import check_sampler_memory
from stablefit.config.modelling import resolved_model
from stablefit.config.schema import Config
from stablefit.config.time_order import in_time_order
from stablefit.data.observations import Observations
from stablefit.data.quality.missing_codes import holds_codes
from stablefit.data.quality.repeats import find_repeats
from stablefit.data.saved_copy import DATA_FILE, hash_of
from stablefit.methods.method import Method
from stablefit.methods.setup import Setup
from stablefit.methods.table import recipe_for
from stablefit.models.base import Law, Model
from stablefit.models.families import model_of
from stablefit.models.spec import ModelSpec

_IDENTITY_DIGITS = 16


@dataclass(frozen=True)
class Experiment:
    config: Config
    """The config, with its defaults filled in."""
    spec: ModelSpec
    method: Method | None
    """None if the method is `auto`. The plan then picks one."""
    setup: Setup
    """What a method needs to run. Its model is provisional: model choice in the plan may replace it."""
    true_law: Law | None

    @classmethod
    def of(cls, config: Config, observations: Observations | None = None, true_law: Law | None = None) -> "Experiment":
        """Resolve a config, reading or simulating the data unless they are given. Refuses what no method could fit.

        Pass `true_law` if the given data were simulated from a law that the config does not hold.
        """
        observations = observations or config.observe()
        true_law = true_law or config.true_law()
        method = config.chosen_method()
        config = config.with_needed_summary(observations.values.shape[1])
        summary = config.summary.options(observations.values.shape[1], true_law)
        config = config.model_copy(update={"data": config.data.filled(observations)})
        model = resolved_model(config, observations, method)
        if model.spec.in_time and true_law is None:
            observations = in_time_order(observations)
        if model.spec.lags:
            observations = replace(observations, warnings=observations.warnings + observations.lag_warnings)
        setup = Setup(
            observations=observations,
            model=model_of(model.spec.last_step),
            sampler=config.sampler.options(config.sampler_defaults()),
            summary=summary,
            standardise=bool(config.data.standardise),
            replicates=config.replicates,
        )
        if method and model.spec.family:
            recipe_for(method, setup.model)
        if not model.spec.simulator:
            check_magnitudes(setup)
        check_sampler_memory(setup, method)
        filled = {
            "model": model.section,
            "summary": config.summary.filled(),
            "sampler": config.sampler.filled(config.sampler_defaults()),
        }
        return cls(config.model_copy(update=filled), model.spec, method, setup, true_law)

    @property
    def observations(self) -> Observations:
        return self.setup.observations

    def truth(self, model: Model) -> Array:
        """The true parameters as a row of `model`, for display only. NaN where they are not known."""
        if self.true_law is None:
            return np.full(len(model.names), np.nan)
        return model.true_row(self.true_law)

    @property
    def saved_dates(self) -> Array | None:
        """The dates to save in the results folder. None for a model of independent data, which does not use them."""
        return None if self.spec.independent else self.observations.dates

    @cached_property
    def saved_config(self) -> dict[str, Any]:
        """The config as a results folder holds it."""
        return {**self.config.model_dump(), "data": self._saved_data_section()}

    @cached_property
    def data_hash(self) -> str:
        return hash_of(self.observations.values, self.observations.regressors)

    @cached_property
    def identity(self) -> str:
        """A hash of the config and the data, equal for two runs of the same experiment.

        The data are included only if they came from a file, since simulated data can differ in their last bits between
        processors.
        """
        data = self.data_hash if self.config.data.file else None
        described = json.dumps([self.saved_config, data], sort_keys=True)
        return hashlib.sha256(described.encode()).hexdigest()[:_IDENTITY_DIGITS]

    def _saved_data_section(self) -> dict[str, Any]:
        """The `data` section to save, which points at the folder's own copy of a user's data.

        That copy holds the fitted columns, then the regressors, then the dates.
        """
        data = self.config.data
        if data.file is None:
            return {key: value for key, value in data.model_dump(exclude_none=True).items() if value != []}
        fitted = self.spec.dimension
        numeric = fitted + self.spec.regressors
        section: dict[str, Any] = {
            "file": DATA_FILE,
            "columns": list(range(1, fitted + 1)),
            "returns": "none",
            "standardise": data.standardise,
        }
        if self.spec.regressors:
            section["regressors"] = list(range(fitted + 1, numeric + 1))
        if not self.spec.independent:
            section["date"] = "none" if self.saved_dates is None else numeric + 1
        if not self.spec.simulator and (data.missing or self._would_lose_rows()):
            # The data were screened when first read. Any value that still looks like a missing-value code or a trading
            # halt was kept on purpose, so reading the copy must not drop it.
            section["missing"] = ["none"]
        return section

    def _would_lose_rows(self) -> bool:
        """Whether reading the folder's copy of the data with the default options would drop any of it."""
        if holds_codes(self.observations.with_regressors):
            return True
        return bool(find_repeats(self.observations.values, self.saved_dates, are_changes=False).rows.any())
