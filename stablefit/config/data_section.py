"""The config's `data` section: a file, the bundled exchange rates, or a law to simulate from."""

import os
from collections.abc import Mapping
from dataclasses import fields
from typing import Annotated, Any, ClassVar, Literal, Self

from pydantic import Field, field_validator, model_validator

from stablefit.config.fields import Names, Section, Seed, Whole, as_list
from stablefit.config.law_section import LawConfig
from stablefit.data.observations import Observations
from stablefit.data.rates import exchange_rates
from stablefit.data.reading import read
from stablefit.data.table.limits import MAX_ROWS, MIN_POINTS
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError, shown

_KEYS_OF_SOURCE = {
    "file": {option.name for option in fields(ReadOptions)},
    "rates": {"returns"},
    "law": {"n", "seed"},
}


class DataConfig(Section):
    later_keys: ClassVar = ("date", "where", "sheet", "missing", "regressors", "overnight")

    file: str | list[str] | None = None
    columns: Names = Field(default_factory=list)
    returns: Literal["log", "simple", "diff", "none"] | None = None
    decimal: Literal["point", "comma"] | None = None
    date_order: Literal["dmy", "mdy"] | None = None
    date: str | None = None
    where: Names = Field(default_factory=list)
    sheet: str | None = None
    missing: Names = Field(default_factory=list)
    regressors: Names = Field(default_factory=list)
    overnight: Literal["keep", "drop"] = "keep"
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

    @field_validator("file", mode="before")
    @classmethod
    def _usable_paths(cls, given: Any) -> Any:
        if not as_list(given) or not all(_is_path(str(path)) for path in as_list(given)):
            raise ValueError(f"must be the path of a file, not {shown(given)}")
        return given

    @field_validator("where", mode="before")
    @classmethod
    def _conditions(cls, given: Any) -> Any:
        """{ticker: [IBM, GE]} stands for [ticker=IBM, ticker=GE]."""
        if not isinstance(given, Mapping):
            return given
        return [f"{name}={value}" for name, values in given.items() for value in as_list(values)]

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        sources = [source for source in _KEYS_OF_SOURCE if getattr(self, source) is not None]
        if len(sources) != 1:
            raise ValueError("needs exactly one of the keys file, rates and law")
        given = self.model_dump(exclude_defaults=True).keys() - {"standardise", *sources}
        if strays := {key for key in given if getattr(self, key) != []} - _KEYS_OF_SOURCE[sources[0]]:
            raise ValueError(f"has the key {min(strays)}, which does not go with {sources[0]}")
        if self.law is not None and self.n is None:
            raise ValueError("needs the key n, the number of observations to simulate")
        return self

    @property
    def read_options(self) -> ReadOptions:
        return ReadOptions(**self.model_dump(include=_KEYS_OF_SOURCE["file"]))

    def observe(self) -> Observations:
        """Reads or simulates the data."""
        if self.law is not None:
            return self.law.simulate(self.n or 0, self.data_seed)
        try:
            if self.rates is not None:
                return exchange_rates(self.rates, self.returns or "log")
            return read(as_list(self.file), self.read_options)
        except InputError as error:
            raise InputError(f"data.{'file' if self.rates is None else 'rates'}: {error}") from None

    def filled(self, observations: Observations) -> Self:
        """A copy with the defaults that depend on the data's source filled in."""
        standardise = self.law is None if self.standardise is None else self.standardise
        settled = {"seed": self.data_seed} if self.law is not None else {"returns": observations.returns}
        return self.model_copy(update={**settled, "standardise": standardise})

    @property
    def data_seed(self) -> int:
        return 1 if self.seed is None else self.seed


def _is_path(text: str) -> bool:
    try:
        return bool(text) and b"\0" not in os.fsencode(text)
    except UnicodeError:
        return False
