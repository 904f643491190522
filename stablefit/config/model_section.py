"""The config's `model` section."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

from pydantic import BeforeValidator, Field, SerializerFunctionWrapHandler, model_serializer

from stablefit.config.fields import (
    Number,
    PriorSpec,
    Section,
    Whole,
    one_of,
    parse_prior,
    parse_whole,
)
from stablefit.config.summary_section import function_name
from stablefit.data.table.limits import MAX_FITTED_COLUMNS
from stablefit.models.families import family_names, implied_settings
from stablefit.models.series.innovations.table import tails_names
from stablefit.models.series.volatility.table import volatility_names

MAX_MASSES = 40
# Each lag adds a parameter to the posterior. Longer dependence is better filtered out before the fit.
MAX_LAGS = 32


def _masses(value: Any) -> int | str:
    if value != "auto" and not 1 <= (value := parse_whole(value)) <= MAX_MASSES:
        raise ValueError(f"must be auto or from 1 to {MAX_MASSES}, not {value}")
    return value


class ModelConfig(Section):
    later_keys: ClassVar = ("tails", "volatility", "ar", "simulator", "likelihood")

    family: Annotated[str, one_of(lambda: ["auto", *family_names()])] = "auto"
    dimension: Annotated[Whole, Field(ge=1, le=MAX_FITTED_COLUMNS)] | None = None
    k: Annotated[int | Literal["auto"], BeforeValidator(_masses)] = "auto"
    parameterization: Literal["S0", "S1", "buckle"] | None = None
    priors: dict[str, Annotated[PriorSpec, BeforeValidator(parse_prior)]] = Field(default_factory=dict)
    dirichlet: Annotated[Number, Field(ge=0.1, le=1000)] = 1.0
    tails: Annotated[str, one_of(tails_names)] = "stable"
    volatility: Annotated[str, one_of(volatility_names)] = "none"
    ar: Annotated[Whole, Field(ge=0, le=MAX_LAGS)] = 0
    simulator: Annotated[str, BeforeValidator(function_name)] | None = None
    likelihood: Annotated[str, BeforeValidator(function_name)] | None = None

    @classmethod
    def expanded(cls, value: Any) -> Any:
        """Fill in the defaults that the named family implies for other keys."""
        if not isinstance(value, Mapping):
            return value
        implied = implied_settings(value.get("family"))
        return {**value, **{key: default for key, default in implied.items() if value.get(key) is None}}

    @model_serializer(mode="wrap")
    def _without_unused_keys(self, dump: SerializerFunctionWrapHandler) -> dict[str, Any]:
        """Always save a key whose default the family changes. If omitted, it would reload as the family's default."""
        return super()._without_unused_keys(dump) | {key: getattr(self, key) for key in implied_settings(self.family)}
