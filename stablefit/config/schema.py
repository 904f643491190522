"""A whole config, and how its faults are reported. Each section has a module of its own."""

import re
import unicodedata
from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Self, TypeVar

from pydantic import Field, ValidationError, field_validator

from stablefit.config.data_section import DataConfig
from stablefit.config.fields import MAX_SHOWN_KEY, Section, Seed, UnknownKeyError, Whole, one_of
from stablefit.config.model_section import ModelConfig
from stablefit.config.sampler_section import SamplerConfig
from stablefit.config.summary_section import SummaryConfig
from stablefit.config.windows_names import is_reserved_on_windows
from stablefit.errors import InputError, shown
from stablefit.methods.table import method_names
from stablefit.summaries.plugin import Plugin

# `config.sweeps` takes these out, and makes a plain config of the rest for each cell.
STUDY_KEYS = ("sweep", "against_exact", "keep_draws")
# With a results folder's own files after it, a path stays well within Windows's 260 characters.
MAX_NAME = 60
_FOLDER_NAME = re.compile(rf"\w([\w .+=-]{{0,{MAX_NAME - 2}}}[\w+=-])?")


def as_folder_name(text: str) -> str:
    """As much of the text as can name a folder, which may be nothing."""
    name = re.sub(r"[^\w .+=-]", "_", unicodedata.normalize("NFC", text))[:MAX_NAME]
    return name.lstrip(" .+=-").rstrip(" .")


class Config(Section):
    later_keys: ClassVar = ("each",)

    name: str = "fit"
    seed: Seed = 1
    replicates: Annotated[Whole, Field(ge=1, le=10_000)] = 1
    method: Annotated[str, one_of(lambda: ["auto", *method_names()])] = "auto"
    each: bool = False
    """Whether every column is fitted alone."""
    data: DataConfig
    model: ModelConfig = Field(default_factory=ModelConfig)
    summary: SummaryConfig = Field(default_factory=SummaryConfig)
    sampler: SamplerConfig = Field(default_factory=SamplerConfig)

    @classmethod
    def expanded(cls, value: Any) -> Any:
        """The keys of a study never get this far in `run`, but a misspelt one does."""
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
        # The vowel signs of many scripts are marks, which the pattern's \w lacks.
        letters = "".join("a" if unicodedata.category(sign).startswith("M") else sign for sign in name)
        if not _FOLDER_NAME.fullmatch(letters):
            raise ValueError(
                f"names a folder, so it must be up to {MAX_NAME} letters, digits, spaces or _.+=-, not {shown(name)}"
            )
        if is_reserved_on_windows(name):
            raise ValueError(f"names a folder, and Windows cannot call one {shown(name)}; choose another")
        return name

    def with_plugin(self, plugin: Plugin | None) -> Self:
        return self.model_copy(update={"summary": self.summary.with_plugin(plugin)})


SectionType = TypeVar("SectionType", bound=Section)


def validated(kind: type[SectionType], mapping: Any) -> SectionType:
    """The first fault is reported, under its dotted key."""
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
