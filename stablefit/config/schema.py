"""The keys of a config and their ranges. None marks a default that depends on the data or the summary."""

import os
import re
import unicodedata
from collections.abc import Mapping
from contextlib import suppress
from itertools import pairwise
from typing import Annotated, Any, Literal, Self, TypeVar

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError, field_validator, model_validator

from stablefit.config.fields import (
    Names,
    Number,
    Numbers,
    PriorSpec,
    Section,
    UnknownKeyError,
    Whole,
    as_list,
    is_list,
    parse_number,
    parse_prior,
    parse_whole,
    shown,
)
from stablefit.data.limits import MAX_FITTED_COLUMNS, MAX_ROWS, MIN_POINTS
from stablefit.errors import InputError
from stablefit.laws.multivariate import EllipticalStable, MultivariateStable
from stablefit.laws.sphere import unit_vectors
from stablefit.laws.stable import Stable

Law = Stable | MultivariateStable | EllipticalStable
Seed = Annotated[Whole, Field(ge=0)]
Positive = Annotated[Number, Field(gt=0)]

MAX_MASSES = 40
_MAX_PROJECTIONS = 200


class LawConfig(Section):
    """Univariate; spectral, with weights; or elliptical, with a shape."""

    alpha: Number
    beta: Number | None = None
    gamma: Number | None = None
    delta: Number | None = None
    parameterization: Literal["S0", "S1"] | None = None
    weights: Numbers | None = None
    angles: list[Numbers] | None = None
    directions: list[Numbers] | None = None
    scale: Number | None = None
    shape: list[Numbers] | None = None
    location: Numbers | None = None

    @model_validator(mode="after")
    def _is_a_law(self) -> Self:
        self.build()
        return self

    def build(self) -> Law:
        given = self.model_dump(exclude_none=True)
        kind, keys = "univariate", {"beta", "gamma", "delta", "parameterization"}
        if self.weights is not None:
            kind, keys = "spectral", {"weights", "angles", "directions", "scale", "location"}
        elif self.shape is not None:
            kind, keys = "elliptical", {"shape", "location"}
        if strays := given.keys() - keys - {"alpha"}:
            raise InputError(f"{min(strays)} does not belong to a {kind} law, whose keys are {', '.join(sorted(keys))}")
        if kind != "spectral":
            return Stable(**given) if kind == "univariate" else EllipticalStable(**given)
        if (self.angles is None) == (self.directions is None):
            raise InputError("weights go with either angles or directions")
        if angles := given.pop("angles", None):
            if len({len(mass) for mass in angles}) > 1 or not angles[0]:
                raise InputError("angles needs the same number of angles for each mass")
            given["directions"] = unit_vectors(np.array(angles))
        return MultivariateStable(**{"directions": [], **given})


class DataConfig(Section):
    file: str | None = None
    columns: Names = Field(default_factory=list)
    returns: Literal["log", "simple", "diff", "none"] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    rates: Names | None = None
    law: LawConfig | None = None
    n: Annotated[Whole, Field(ge=MIN_POINTS, le=MAX_ROWS)] | None = None
    seed: Seed | None = None
    standardise: bool | None = None

    @classmethod
    def expanded(cls, value: Any) -> Any:
        if isinstance(value, Mapping) and "column" in value and "columns" not in value:
            return {"columns" if key == "column" else key: item for key, item in value.items()}
        return {"file": value} if isinstance(value, str) else value

    @field_validator("file")
    @classmethod
    def _usable_path(cls, file: str) -> str:
        with suppress(UnicodeError):
            if file and b"\0" not in os.fsencode(file):
                return file
        raise ValueError(f"must be the path of a file, not {shown(file)}")

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        keys = {"file": {"columns", "returns", "decimal", "date_order"}, "rates": {"returns"}, "law": {"n", "seed"}}
        sources = [source for source in keys if getattr(self, source) is not None]
        if len(sources) != 1:
            raise ValueError("needs exactly one of the keys file, rates and law")
        given = self.model_dump(exclude_defaults=True).keys() - {"standardise", *sources}
        if strays := {key for key in given if getattr(self, key) != []} - keys[sources[0]]:
            raise ValueError(f"has the key {min(strays)}, which does not go with {sources[0]}")
        if self.law and self.n is None:
            raise ValueError("needs the key n, the number of observations to simulate")
        return self


def _masses(value: Any) -> int | str:
    if value != "auto" and not 1 <= (value := parse_whole(value)) <= MAX_MASSES:
        raise ValueError(f"must be auto or from 1 to {MAX_MASSES}, not {value}")
    return value


class ModelConfig(Section):
    family: Literal["auto", "univariate", "spectral", "symmetric", "elliptical"] = "auto"
    dimension: Annotated[Whole, Field(ge=1, le=MAX_FITTED_COLUMNS)] | None = None
    k: Annotated[int | Literal["auto"], BeforeValidator(_masses)] = "auto"
    parameterization: Literal["S0", "S1", "buckle"] | None = None
    priors: dict[str, Annotated[PriorSpec, BeforeValidator(parse_prior)]] = Field(default_factory=dict)
    dirichlet: Annotated[Number, Field(ge=0.1, le=1000)] = 1.0


def _projections(value: Any) -> Any:
    if isinstance(value, str) and value == "true_directions":
        return value
    parsed: Any = [list(map(parse_number, as_list(row))) for row in value] if is_list(value) else parse_whole(value)
    if not 1 <= (len(parsed) if is_list(parsed) else parsed) <= _MAX_PROJECTIONS:
        raise ValueError(f"must be true_directions, a count from 1 to {_MAX_PROJECTIONS}, or a list of vectors")
    return parsed


class SummaryConfig(Section):
    name: Literal["efficient", "S1", "S2", "S3", "S4", "S5", "S6"] = "efficient"
    over: Literal["S1", "S2", "S3", "S4", "S5"] = "S1"
    projections: Annotated[Any, BeforeValidator(_projections)] = 20
    ridge: Annotated[Number, Field(ge=1e-8, le=100)] | None = None

    @classmethod
    def expanded(cls, value: Any) -> Any:
        return {"name": value} if isinstance(value, str) else value


class StoppingConfig(Section):
    ess_floor: Annotated[Number, Field(ge=0, lt=1)] = 0.2
    arm_after: Annotated[Whole, Field(ge=1)] = 10
    patience: Annotated[Whole, Field(ge=1, le=50)] = 5


def _schedule(value: Any) -> Any:
    if isinstance(value, str) and value in ("paper", "adaptive"):
        return value
    if not is_list(value) or not (tolerances := [parse_number(item) for item in value]):
        raise ValueError(f"must be paper, adaptive or a list of falling tolerances, not {shown(value)}")
    for before, after in pairwise(tolerances):
        if after >= before:
            raise ValueError(f"must fall at every step, but goes from {before:g} to {after:g}")
    if not 1e-12 <= tolerances[-1] <= tolerances[0] <= 1e12:
        raise ValueError("must stay from 1e-12 to 1e12, since the kernel needs a width above 0")
    return tolerances


def _proposal(value: Any) -> Any:
    if value in ("paper", "adaptive"):
        return value
    if not isinstance(value, Mapping):
        raise ValueError(f"must be paper, adaptive or variances such as {{alpha: 0.01}}, not {shown(value)}")
    variances = {str(name): parse_number(variance) for name, variance in value.items()}
    if min(variances.values(), default=1) <= 0:
        raise ValueError("needs variances above 0")
    return variances


class SamplerConfig(Section):
    particles: Annotated[Whole, Field(ge=20, le=1_000_000)] | None = None
    draws: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    epsilon: Annotated[Any, BeforeValidator(_schedule)] = None
    final_epsilon: Annotated[Number, Field(ge=1e-12, le=1e12)] | None = None
    ess_kept: Annotated[Number, Field(gt=0, le=0.99)] | None = None
    proposal: Annotated[Any, BeforeValidator(_proposal)] = None
    concentration: Positive = 20.0
    rejection_quantile: Annotated[Number, Field(ge=0, le=0.999)] | None = None
    stopping: StoppingConfig = Field(default_factory=StoppingConfig)
    max_simulations: Annotated[Whole, Field(ge=1)] | None = None
    max_seconds: Positive | None = None
    adjust: bool | None = None
    iterations: Annotated[Whole, Field(ge=10, le=100_000_000)] = 100_000
    burn_in: Annotated[Whole, Field(ge=0)] | None = None
    directions: Annotated[Whole, Field(ge=4, le=720, multiple_of=2)] = 40

    @model_validator(mode="after")
    def _draws_remain(self) -> Self:
        if self.burn_in is not None and self.burn_in >= self.iterations:
            raise ValueError(f"has a burn_in of {self.burn_in}, which leaves none of its {self.iterations} iterations")
        return self


class Config(Section):
    name: str = "fit"
    seed: Seed = 1
    replicates: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    method: Literal["auto", "abc", "ecf", "exact", "mle", "mcculloch", "buckle", "lombardi", "grid"] = "auto"
    data: DataConfig
    model: ModelConfig = Field(default_factory=ModelConfig)
    summary: SummaryConfig = Field(default_factory=SummaryConfig)
    sampler: SamplerConfig = Field(default_factory=SamplerConfig)

    @field_validator("name")
    @classmethod
    def _plain_folder_name(cls, name: str) -> str:
        name = unicodedata.normalize("NFC", name)
        letters = "".join("a" if unicodedata.category(sign).startswith("M") else sign for sign in name)
        if not re.fullmatch(r"\w([\w .+=-]{0,58}[\w+=-])?", letters):
            raise ValueError(
                f"names a folder, so it must be up to 60 letters, digits, spaces or _.+=-, not {shown(name)}"
            )
        return name


SectionType = TypeVar("SectionType", bound=Section)


def validated(kind: type[SectionType], mapping: Any) -> SectionType:
    """The first fault is reported, under its dotted key."""
    try:
        return kind.model_validate(mapping)
    except ValidationError as faults:
        fault = faults.errors()[0]
    path, cause = [str(part)[:60] for part in fault["loc"]], fault.get("ctx", {}).get("error")
    if isinstance(cause, UnknownKeyError):
        path.append(cause.key)
    key = ".".join(path) or "the config"
    if isinstance(cause, InputError):
        raise InputError(f"{key}.{cause}" if path else str(cause))
    if cause is not None or fault["type"] == "missing":
        raise InputError(f"{key} {cause or 'is missing; add it'}")
    raise InputError(f"{key} {re.sub('^Input should', 'must', fault['msg'])}, not {shown(fault['input'])}")
