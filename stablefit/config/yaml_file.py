"""Reading YAML configs. Every scalar stays text until the config's own types read it, so `no` is never False."""

import codecs
import os
import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

import yaml

from stablefit.config.law_section import Law, LawConfig
from stablefit.config.schema import Config, validated
from stablefit.errors import InputError, nearest, shown

MAX_CONFIG_BYTES = 100_000
MAX_DEPTH = 10
MAX_VALUES = 20_000
MAX_ALIASES = 50

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the configs inside the package; a checkout holds them beside it.
BUNDLED = _PACKAGE / "configs" if (_PACKAGE / "configs").is_dir() else _PACKAGE.parent / "configs"


def find_config(name: str) -> Path:
    """A path, or the name of a bundled config."""
    bundled = {path.stem: path for path in sorted(BUNDLED.rglob("*.yaml"))}
    try:
        if (path := Path(name)).exists() and not (path.is_dir() and name in bundled):
            return path
    except (OSError, ValueError):
        pass
    if name in bundled:
        return bundled[name]
    raise InputError(f"there is no config file or bundled config {name}; {nearest(Path(name).stem, bundled)}")


def load_config(path: Path, overrides: Sequence[str] = ()) -> Config:
    """A data file's path is taken from the config's folder, or from the working folder if an override gives it."""
    mapping = _read_mapping(path)
    if mapping.get("name") is None:
        mapping["name"] = re.sub(r"[^\w .+=-]", "_", path.stem)[:60].lstrip(" .+=-").rstrip(" .") or None
    if isinstance(mapping.get("data"), str):
        mapping["data"] = {"file": mapping["data"]}
    data = mapping.get("data")
    if isinstance(data, dict) and "file" in data:
        data["file"] = _beside(path, data["file"])
    return validated(Config, overridden(mapping, parse_overrides(overrides)))


def _beside(config: Path, file: Any) -> Any:
    if isinstance(file, list):
        return [_beside(config, item) for item in file]
    if not isinstance(file, str) or file in ("-", ""):
        return file
    return str(config.parent / os.path.expanduser(file))  # noqa: PTH111 (Path's own can fail)


def load_law(name: str) -> Law:
    """A file that holds a law's keys, or a config with `data.law`."""
    mapping = _read_mapping(path := find_config(name))
    if isinstance(mapping.get("data"), dict):
        mapping = mapping["data"]
    try:
        return validated(LawConfig, mapping.get("law", mapping)).build()
    except InputError as error:
        raise InputError(f"{path.name}: {error}") from None


def parse_overrides(assignments: Sequence[str]) -> dict[str, Any]:
    overrides = {}
    for assignment in assignments:
        key, equals, text = assignment.partition("=")
        if not equals or not key:
            raise InputError(f"--set needs KEY=VALUE, such as sampler.particles=500, not {shown(assignment)}")
        try:
            overrides[key.strip()] = parse_yaml(text)
        except InputError as error:
            raise InputError(f"--set {key[:60]}: {error}") from None
    return overrides


def overridden(mapping: dict[str, Any], overrides: Mapping[str, Any]) -> dict[str, Any]:
    """`mapping`, changed in place at each dotted key."""
    for key, value in overrides.items():
        *parents, last = key.split(".")
        section = mapping
        for parent in parents[:MAX_DEPTH]:
            if parent == "summary" and isinstance(section.get(parent), str):
                section[parent] = {"name": section[parent]}
            # A copy, since an alias may share the section with another key.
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
    if not isinstance(mapping := parse_yaml(raw), dict):
        raise InputError("a config must hold keys and values, such as `seed: 1`; to fit a data file, use stablefit fit")
    return mapping


def parse_yaml(text: str | bytes) -> Any:
    if len(text) > MAX_CONFIG_BYTES:
        raise InputError(f"a config may have at most {MAX_CONFIG_BYTES:,} bytes; keep data in a file of their own")
    # Text pasted from a web page has no-break spaces in its indents and after its colons.
    text = re.sub(r"(?m)(?:^|(?<=[:,]))[ \xa0]+", lambda gap: " " * len(gap[0]), _decoded(text))
    try:
        return _Builder(yaml.parse(text, yaml.BaseLoader)).document()
    except InputError:
        raise
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        place = f" at line {mark.line + 1}, column {mark.column + 1}" if mark else ""
        problem = "it has a tab; use spaces" if "'\\t'" in str(error.problem) else error.problem
        raise InputError(f"the YAML is broken{place}: {problem}") from None
    except (yaml.YAMLError, OverflowError, ValueError):
        raise InputError("the config holds a character that is not text; save it as UTF-8 YAML") from None


def _decoded(text: str | bytes) -> str:
    if isinstance(text, str):
        return text
    try:
        return text.decode("utf-16" if text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} of the config is not UTF-8 text; save it as UTF-8 YAML") from None


class _Builder:
    """Builds plain values straight from the parser's events, so that each limit applies before the work is done."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, tuple[Any, int]] = {}
        self.values = self.aliases = 0

    def document(self) -> Any:
        framing = (yaml.StreamStartEvent, yaml.DocumentStartEvent, yaml.DocumentEndEvent, yaml.StreamEndEvent)
        built = (self.value(event, ()) for event in self.events if not isinstance(event, framing))
        documents = [document for document in built if document is not None]
        if len(documents) > 1:
            raise InputError("a config must be one YAML document; remove the second ---")
        return documents[0] if documents else None

    def value(self, event: Any, path: tuple[str, ...]) -> Any:
        if len(path) > MAX_DEPTH:
            raise InputError(f"the config is nested more than {MAX_DEPTH} deep")
        before = self.values
        built: Any
        self.count(1)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if getattr(event, "tag", None) not in (None, "!"):
            raise InputError(f"line {event.start_mark.line + 1} has a YAML tag, which configs do not use; remove it")
        if isinstance(event, yaml.ScalarEvent):
            built = None if not event.style and event.value in ("", "~", "null") else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            built = [self.value(item, (*path, "item")) for item in self.until(yaml.SequenceEndEvent)]
        else:
            built = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = built, self.values - before
        return built

    def mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        built: dict[str, Any] = {}
        for event in self.until(yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"the key at line {line} must be a plain name")
            inner = (*path, event.value[:60])
            if event.value in built:
                raise InputError(f"{'.'.join(inner)} is a duplicate key, again at line {line}; keep one")
            built[event.value] = self.value(next(self.events), inner)
        return built

    def alias(self, event: Any) -> Any:
        self.aliases += 1
        if self.aliases > MAX_ALIASES:
            raise InputError(f"the config has more than {MAX_ALIASES} aliases; write the values out")
        if event.anchor not in self.anchors:
            raise InputError(f"the alias at line {event.start_mark.line + 1} names no finished anchor")
        built, size = self.anchors[event.anchor]
        self.count(size)
        return built

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def count(self, values: int) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            raise InputError(f"the config holds more than {MAX_VALUES:,} values, with its aliases written out")
