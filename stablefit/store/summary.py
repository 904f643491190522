"""The schema of summary.json. A field with a default is written only if it was set."""

from math import isfinite
from typing import Any, Self

import numpy as np
from pydantic import BaseModel, ConfigDict

from stablefit.analysis.check.record import Check
from stablefit.models.simulator.functions import Simulator
from stablefit.models.spec import ModelSpec


class _Part(BaseModel):
    model_config = ConfigDict(extra="allow", defer_build=True)

    @classmethod
    def of(cls, **fields: Any) -> Self:
        """Build from values that may be NumPy types or not finite: see `plain`."""
        return cls.model_validate(plain(fields))

    def as_dict(self) -> dict[str, Any]:
        return self.model_dump(exclude_unset=True)


class Marginal(_Part):
    """A posterior's mean, sd and 95% interval; or an estimate, its standard error and Wald's interval."""

    mean: float | None
    sd: float | None
    lower: float | None
    upper: float | None


class Diagnostics(_Part):
    """The diagnostics that all methods share. A method may add fields of its own."""

    converged: bool
    stop: str
    ess: float | None
    """The effective sample size. None for a point estimate."""
    simulations: int
    epsilon: float | None
    rhat: float | None = None


class WeighedModel(_Part):
    family: str
    masses: int | None
    prior: float
    probability: float
    probability_error: float
    log_evidence: float | None
    """None if the model was ruled out before its evidence was sampled."""
    log_evidence_error: float | None


class DataOrigin(_Part):
    note: str
    returns: str
    sha256: str
    reading: dict[str, Any] = {}
    """The options with which a series was read. Newer rows are read with the same."""
    last_levels: list[float] | None = None
    """The last row of prices, followed by the regressors, from which the first newer return is computed."""
    treatment: dict[str, Any] = {}
    """The fields of `Treatment` that are set."""
    uncleaned: dict[str, Any] | None = None
    """The fields of `UncleanedRows`, with the dates in ISO 8601."""


class TailWeighing(_Part):
    """The log Bayes factor for tempered tails against stable ones, and its Monte Carlo error."""

    log_bayes_factor: float | None
    error: float | None
    rival: str | None = None
    """A description of the stable model's priors, if the user set any priors."""


class Summary(_Part):
    format: int
    name: str
    method: str
    family: str
    dimension: int
    masses: int | None
    parameterization: str
    n: int
    seed: int
    replicates: int
    parameters: dict[str, Marginal]
    diagnostics: Diagnostics
    models: list[WeighedModel]
    check: Check
    warnings: list[str]
    columns: list[str]
    data: DataOrigin
    identity: str
    versions: dict[str, str]
    projection: list[float] | None = None
    """The coefficients, if this is a linear combination of another fit's columns."""

    # Format 2.
    tails: str = "stable"
    volatility: str = "none"
    ar: int = 0
    regressors: list[str] = []
    tail_evidence: TailWeighing | None = None
    derived: dict[str, dict[str, Any]] = {}
    """The median and the intervals of each quantity that the model derives from its parameters."""
    files: list[str] = []
    """The folder's files beyond the six that every folder has."""

    # Set only in a fit that was updated with newer rows. `n` then counts those rows too.
    fitted_rows: int | None = None
    update_warnings: list[str] = []
    """The entries of `warnings` that concern the newer rows."""
    simulator: str | None = None
    """Format 3: the name of the user's simulator function, if the model is one."""

    @property
    def spec(self) -> ModelSpec:
        return ModelSpec(
            self.dimension,
            self.parameterization,
            self.family,
            self.masses,
            tails=self.tails,
            volatility=self.volatility,
            lags=self.ar,
            regressors=len(self.regressors),
            simulator=Simulator(self.simulator, tuple(self.parameters)) if self.simulator else None,
        )

    @property
    def is_point_estimate(self) -> bool:
        return self.diagnostics.ess is None


def plain(value: Any) -> Any:
    """The value in JSON's own types. JSON has no NaN or infinity, so they become null."""
    if isinstance(value, dict):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not isfinite(value) else value
