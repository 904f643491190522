"""Finding and loading config files, with the overrides of `--set`."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from stablefit.config.fields import MAX_SHOWN_KEY
from stablefit.config.law_section import Law, LawConfig
from stablefit.config.schema import Config, as_folder_name, parsed_config, validated
from stablefit.config.yaml_parser import MAX_CONFIG_BYTES, MAX_DEPTH, parse_yaml
from stablefit.errors import InputError, nearest, shown

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the configs inside the package; a checkout holds them beside it.
BUNDLED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def find_config(name: str) -> Path:
    """The file that `name` refers to: a path, or the name of a bundled config."""
    bundled = {path.stem: path for path in sorted(BUNDLED.rglob("*.yaml"))}
    path = Path(name)
    # A name that is too long for the system, or that contains a null character, raises an error here.
    with suppress(OSError, ValueError):
        # A folder named after a bundled config probably holds that config's results, so prefer the config.
        hides_bundled = name in bundled and path.is_dir()
        if path.exists() and not hides_bundled:
            return path
    if name in bundled:
        return bundled[name]
    raise InputError(f"there is no config file or bundled config {name}; {nearest(path.stem, bundled)}")


def load_config(path: Path, overrides: Sequence[str] = ()) -> Config:
    """The config in a file, with overrides of the form KEY=VALUE."""
    return parsed_config(overridden(load_mapping(path), parse_overrides(overrides)))


def load_mapping(path: Path) -> dict[str, Any]:
    """A config file's keys, not yet validated. `name` defaults to the file's, and data paths start from its folder."""
    mapping = _read_mapping(path)
    if mapping.get("name") is None:
        mapping["name"] = as_folder_name(path.stem) or None
    return with_files_in(path.parent, mapping)


def with_files_in(folder: Path, mapping: dict[str, Any]) -> dict[str, Any]:
    """A copy in which relative paths of data files, swept or not, are resolved against this folder."""
    mapping = dict(mapping)
    if isinstance(mapping.get("data"), str):
        mapping["data"] = {"file": mapping["data"]}
    for section, key in (("data", "file"), ("sweep", "data.file")):
        keys = mapping.get(section)
        if isinstance(keys, dict) and key in keys:
            mapping[section] = {**keys, key: _inside(folder, keys[key])}
    return mapping


def _inside(folder: Path, file: Any) -> Any:
    """Resolve a path or a list of paths against the folder. Any other value is left for validation to refuse."""
    if isinstance(file, list):
        return [_inside(folder, item) for item in file]
    if not isinstance(file, str) or file in ("-", ""):
        return file
    return str(folder / os.path.expanduser(file))  # noqa: PTH111 (Path's own can fail)


def as_parsed(value: Any, depth: int = 0) -> Any:
    """Convert Python values to the YAML parser's form: dictionaries and lists of strings, with None for a blank."""
    if depth > MAX_DEPTH:
        raise InputError(f"the config is nested more than {MAX_DEPTH} deep")
    if isinstance(value, Mapping):
        return {str(key): as_parsed(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [as_parsed(item, depth + 1) for item in value]
    if isinstance(value, bool):
        return str(value).lower()
    return None if value is None else str(value)


def load_law(name: str) -> Law:
    """The law in a file that holds a law's keys, or in a config with `data.law`."""
    path = find_config(name)
    mapping = _read_mapping(path)
    if isinstance(mapping.get("data"), dict):
        mapping = mapping["data"]
    try:
        return validated(LawConfig, mapping.get("law", mapping)).build()
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    """Each KEY=VALUE as a dotted key and its value, which is read as YAML."""
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key:
            raise InputError(f"--set needs KEY=VALUE, such as sampler.particles=500, not {shown(assignment)}")
        try:
            overrides[key.strip()] = parse_yaml(text)
        except InputError as error:
            raise InputError(f"--set {key[:MAX_SHOWN_KEY]}: {error}") from None
    return overrides


def overridden(mapping: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """Set each dotted key of `overrides` in `mapping`, in place, and return `mapping`."""
    for key, value in overrides.items():
        *parents, last = key.split(".")
        section = mapping
        for parent in parents[:MAX_DEPTH]:
            # `summary: S1` is short for `summary: {name: S1}`, whose name must survive a change to another key.
            if parent == "summary" and isinstance(section.get(parent), str):
                section[parent] = {"name": section[parent]}
            # Copy the section, since a YAML alias may share it with another key.
            section[parent] = dict(section[parent]) if isinstance(section.get(parent), dict) else {}
            section = section[parent]
        section[last] = value
    return mapping


def _read_mapping(path: Path) -> dict[str, Any]:
    try:
        with path.open("rb") as stream:
            raw = stream.read(MAX_CONFIG_BYTES + 1)
    except OSError as error:
        raise InputError(f"cannot read the config: {error.strerror}") from None
    mapping = parse_yaml(raw)
    if not isinstance(mapping, dict):
        raise InputError("a config must hold keys and values, such as `seed: 1`; to fit a data file, use stablefit fit")
    return mapping
