"""A whole config, and how its faults are reported. Each section has a module of its own."""

import re
import unicodedata
from typing import Annotated, Any, TypeVar

from pydantic import Field, ValidationError, field_validator

from stablefit.config.data_section import DataConfig
from stablefit.config.fields import (
    Section,
    Seed,
    UnknownKeyError,
    Whole,
    one_of,
)
from stablefit.config.model_section import ModelConfig
from stablefit.config.sampler_section import SamplerConfig
from stablefit.config.summary_section import SummaryConfig
from stablefit.config.windows_names import is_reserved_on_windows
from stablefit.errors import InputError, shown
from stablefit.methods.table import method_names


class Config(Section):
    name: str = "fit"
    seed: Seed = 1
    replicates: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    method: Annotated[str, one_of(lambda: ["auto", *method_names()])] = "auto"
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
        if is_reserved_on_windows(name):
            raise ValueError(f"names a folder, and Windows cannot call one {shown(name)}; choose another")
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
