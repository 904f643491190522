"""An experiment: a config with its defaults filled in, and the observations that it fits."""

import hashlib
import json
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.config.magnitudes import check_magnitudes
from stablefit.config.memory import check_data_memory, check_sampler_memory
from stablefit.config.modelling import resolved_model
from stablefit.config.schema import Config, DataConfig, Law, SamplerConfig
from stablefit.data.files import read_observations
from stablefit.data.limits import MAX_FITTED_COLUMNS
from stablefit.data.observations import Observations
from stablefit.data.rates import exchange_rates
from stablefit.errors import InputError
from stablefit.laws.multivariate import MultivariateStable
from stablefit.laws.stable import Stable

DATA_FILE = "data.csv"

_PAPER_SAMPLER = {
    "particles": 1000,
    "epsilon": "paper",
    "ess_kept": 0.8,
    "proposal": "paper",
    "rejection_quantile": 0.9,
    "adjust": False,
}
_EFFICIENT_SAMPLER = {
    "particles": 2000,
    "epsilon": "adaptive",
    "ess_kept": 0.02,
    "proposal": "adaptive",
    "rejection_quantile": 0.97,
    "adjust": True,
}


@dataclass(frozen=True)
class Experiment:
    config: Config
    observations: Observations

    @classmethod
    def of(cls, config: Config, observations: Observations | None = None) -> "Experiment":
        """Reads or simulates the data, unless they are given."""
        observations = observations or _observe(config.data)
        data = config.data
        if data.law:
            data = data.model_copy(update={"seed": 1 if data.seed is None else data.seed})
        else:
            data = data.model_copy(update={"returns": observations.returns})
        if data.standardise is None:
            data = data.model_copy(update={"standardise": data.law is None})
        # S6 is nearly collinear, so it needs the larger ridge.
        ridge = config.summary.ridge or (0.3 if config.summary.name == "S6" else 0.01)
        summary = config.summary.model_copy(update={"ridge": ridge})
        config = config.model_copy(update={"data": data, "summary": summary, "sampler": _resolved_sampler(config)})
        check_magnitudes(config, observations)
        config = config.model_copy(update={"model": resolved_model(config, observations.values)})
        check_sampler_memory(config, observations.values.shape)
        return cls(config, observations)

    @property
    def true_law(self) -> Law | None:
        return self.config.data.law.build() if self.config.data.law else None

    @cached_property
    def saved_config(self) -> dict[str, Any]:
        """The config as a results folder holds it. A user's data are read from the folder's own copy."""
        mapping = self.config.model_dump()
        data = {key: value for key, value in self.config.data.model_dump(exclude_none=True).items() if value != []}
        if "file" in data:
            positions = list(range(1, len(self.observations.columns) + 1))
            data = {"file": DATA_FILE, "columns": positions, "returns": "none", "standardise": data["standardise"]}
        return {**mapping, "data": data}

    @cached_property
    def data_hash(self) -> str:
        return hash_of(self.observations.values)

    @cached_property
    def identity(self) -> str:
        """Equal for the same experiment. Only a file is hashed, since simulated data differ in bits by processor."""
        data = self.data_hash if self.config.data.file else None
        return hashlib.sha256(json.dumps([self.saved_config, data], sort_keys=True).encode()).hexdigest()[:16]


def hash_of(values: Array) -> str:
    return hashlib.sha256(np.ascontiguousarray(values, "<f8").data).hexdigest()


def _resolved_sampler(config: Config) -> SamplerConfig:
    defaults = _EFFICIENT_SAMPLER if config.summary.name == "efficient" else _PAPER_SAMPLER
    defaults = {**defaults, "burn_in": config.sampler.iterations // 10}
    return config.sampler.model_copy(update={k: v for k, v in defaults.items() if getattr(config.sampler, k) is None})


def _observe(data: DataConfig) -> Observations:
    try:
        if data.file is not None:
            return read_observations(data.file, data.columns, data.returns, data.decimal, data.date_order)
        if data.rates is not None:
            return exchange_rates(data.rates, data.returns or "log")
    except InputError as error:
        raise InputError(f"data.{'file' if data.file is not None else 'rates'}: {error}") from None
    assert data.law and data.n
    law, seed = data.law.build(), 1 if data.seed is None else data.seed
    if not isinstance(law, Stable) and law.dimension > MAX_FITTED_COLUMNS:
        raise InputError(f"data.law has {law.dimension} dimensions, but at most {MAX_FITTED_COLUMNS} can be fitted")
    width = 1 if isinstance(law, Stable) else law.dimension
    check_data_memory(data.n, width + (len(law.weights) if isinstance(law, MultivariateStable) else 0))
    values = law.sample(data.n, seed).reshape(data.n, -1)
    if not np.isfinite(values).all():
        raise InputError("data.law has draws too large for double precision; raise its alpha or lower its scale")
    names = ("x",) if width == 1 else tuple(f"x{axis}" for axis in range(1, width + 1))
    return Observations(values, names, f"{data.n} observations simulated with seed {seed}", (), "none")
