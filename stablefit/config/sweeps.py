"""The keys that make a config a study, and the expansion of a sweep into an ordinary config for each cell."""

from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import product
from math import prod
from typing import Annotated, Any

from pydantic import Field

from stablefit.config.fields import MAX_SHOWN_KEY, Section, Whole
from stablefit.config.schema import STUDY_KEYS, validated
from stablefit.config.yaml_file import overridden
from stablefit.errors import InputError, shown

# Every cell is checked before the first runs, and has a line in the printed table.
MAX_CELLS = 1000
# Each fit keeps a checkpoint file of a few kilobytes until the study ends.
MAX_FITS = 200_000

PRIOR = "prior"
_UNSWEPT = ("name", "each", "data.sets", *STUDY_KEYS)
_NAMING_KEYS = {"name", "function"}
_DEFAULT = "default"


class StudyKeys(Section):
    sweep: dict[str, Any] = Field(default_factory=dict)
    sets: Annotated[Whole, Field(ge=1, le=MAX_FITS)] = 1
    """The number of data sets, which a config gives as `data.sets`."""
    against_exact: bool = True
    keep_draws: bool = False


@dataclass(frozen=True)
class Combination:
    """One value for each swept key."""

    labels: dict[str, str]
    mapping: dict[str, Any]
    """The config with those values, and without the keys of a study."""


def is_study(mapping: Mapping[str, Any]) -> bool:
    data = mapping.get("data")
    if isinstance(data, Mapping) and (data.get("sets") is not None or data.get("law") == PRIOR):
        return True
    return any(mapping.get(key) is not None for key in STUDY_KEYS)


def with_overrides(mapping: Mapping[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Apply the overrides so that the sweep cannot undo them.

    An overridden key is no longer swept. An overridden key inside a swept section is swept over its one value.
    """
    changed = overridden(dict(mapping), overrides)
    if not isinstance(changed.get("sweep"), Mapping):
        return changed
    sweep = {key: values for key, values in _flattened(changed["sweep"]).items() if key not in overrides}
    swept_sections = tuple(f"{key}." for key in sweep)
    held = {key: [value] for key, value in overrides.items() if key.startswith(swept_sections)}
    return changed | {"sweep": sweep | {key: values for key, values in held.items() if key not in _UNSWEPT}}


def split_study(mapping: Mapping[str, Any]) -> tuple[StudyKeys, dict[str, Any]]:
    """Split a config into the study's own keys and the rest."""
    rest = dict(mapping)
    own = {key: rest.pop(key, None) for key in STUDY_KEYS}
    if isinstance(rest.get("data"), Mapping):
        rest["data"] = dict(rest["data"])
        own["sets"] = rest["data"].pop("sets", None)
    try:
        return validated(StudyKeys, own), rest
    except InputError as error:
        raise InputError(f"data.{error}" if str(error).startswith("sets") else str(error)) from None


def combinations(keys: StudyKeys, rest: Mapping[str, Any]) -> list[Combination]:
    """Every combination of the swept values, in the order of nested loops with the first key outermost."""
    sweep = _flattened(keys.sweep)
    for key, values in sweep.items():
        _check_swept(key, values)
    _check_size(prod(map(len, sweep.values())), keys.sets)
    cells = []
    for values in product(*sweep.values()):
        swept = dict(zip(sweep, values, strict=True))
        # A whole section is replaced before any of its keys is set.
        outermost_first = dict(sorted(swept.items(), key=lambda item: item[0].count(".")))
        labels = {key: label_of(value) for key, value in swept.items()}
        cells.append(Combination(labels, overridden(dict(rest), outermost_first)))
    return cells


def label_of(value: Any) -> str:
    """A swept value on one line, as the config wrote it, but a summary or a function goes by its bare name.

    >>> [label_of(value) for value in ({"name": "S6", "over": {"function": "octiles"}}, {"uniform": [1, 2]}, None)]
    ['S6, over: octiles', 'uniform: [1, 2]', 'default']
    """
    if isinstance(value, Mapping):
        pairs = (_nested(item) if key in _NAMING_KEYS else f"{key}: {_nested(item)}" for key, item in value.items())
        return ", ".join(pairs) or _DEFAULT
    if isinstance(value, list):
        return f"[{', '.join(map(_nested, value))}]"
    return _DEFAULT if value is None else str(value)


def _nested(value: Any) -> str:
    needs_braces = isinstance(value, Mapping) and not value.keys() <= _NAMING_KEYS
    return f"{{{label_of(value)}}}" if needs_braces else label_of(value)


def _flattened(sweep: Mapping[str, Any]) -> dict[str, Any]:
    """`data: {n: [...]}` is another way to write `data.n: [...]`. A key that is left empty is not swept."""
    flat = dict(_dotted(sweep))
    return {key: values for key, values in flat.items() if values is not None}


def _dotted(section: Mapping[str, Any], prefix: str = "") -> list[tuple[str, Any]]:
    pairs = []
    for key, value in section.items():
        if isinstance(value, Mapping):
            pairs += _dotted(value, f"{prefix}{key}.")
        else:
            pairs.append((f"{prefix}{key}", value))
    return pairs


def _check_swept(key: str, values: Any) -> None:
    name = f"sweep.{key[:MAX_SHOWN_KEY]}"
    if key in _UNSWEPT:
        raise InputError(f"{name} cannot be swept, since it belongs to the whole study; give it one value")
    if not isinstance(values, list) or not values:
        raise InputError(f"{name} must be a list of the values to try, such as [200, 1000], not {shown(values)}")
    label, count = Counter(map(label_of, values)).most_common(1)[0]
    if count > 1:
        raise InputError(f"{name} lists {shown(label)} twice; keep one")


def _check_size(cells: int, sets: int) -> None:
    if cells > MAX_CELLS:
        raise InputError(f"the sweep has {cells:,} cells, and a study may have {MAX_CELLS:,}; shorten its lists")
    if cells * sets > MAX_FITS:
        raise InputError(
            f"{cells:,} cells of {sets:,} data sets are {cells * sets:,} fits, and a study may have {MAX_FITS:,}; "
            "lower data.sets, or shorten the sweep"
        )
