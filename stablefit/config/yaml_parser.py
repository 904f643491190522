"""Parses YAML into plain values. Scalars stay strings until the schema reads them, so `no` never becomes False."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from stablefit.config.fields import MAX_SHOWN_KEY
from stablefit.errors import InputError

# Limits far above any real config, so that a wrong file or an exploding chain of aliases is refused quickly.
MAX_CONFIG_BYTES = 100_000
MAX_DEPTH = 10
MAX_VALUES = 20_000
MAX_ALIASES = 50

# Text pasted from a web page has no-break spaces in its indents and after its colons and commas.
_SEPARATING_SPACES = re.compile(r"(?:^|(?<=[:,]))[ \xa0]+", re.MULTILINE)
_NULLS = ("", "~", "null")


@dataclass(frozen=True)
class _Anchored:
    value: Any
    size: int
    """The number of values that each alias of this anchor adds to the config."""


def parse_yaml(text: str | bytes) -> Any:
    """Nested dictionaries and lists of strings, with None for an empty value."""
    if len(text) > MAX_CONFIG_BYTES:
        raise InputError(f"a config may have at most {MAX_CONFIG_BYTES:,} bytes; keep data in a file of their own")
    text = _SEPARATING_SPACES.sub(lambda spaces: " " * len(spaces.group()), _decoded(text))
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
    is_utf16 = text.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    try:
        return text.decode("utf-16" if is_utf16 else "utf-8-sig")
    except UnicodeDecodeError as error:
        line = error.object.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line} of the config is not UTF-8 text; save it as UTF-8 YAML") from None


class _Builder:
    """Builds values directly from the parser's events, so that each limit is checked before the work is done."""

    def __init__(self, events: Iterator[Any]) -> None:
        self.events = events
        self.anchors: dict[str, _Anchored] = {}
        self.values = 0
        self.aliases = 0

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
        values_before = self.values
        self.count(1)
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event)
        if getattr(event, "tag", None) not in (None, "!"):
            raise InputError(f"line {event.start_mark.line + 1} has a YAML tag, which configs do not use; remove it")
        built: Any
        if isinstance(event, yaml.ScalarEvent):
            is_null = not event.style and event.value in _NULLS
            built = None if is_null else event.value
        elif isinstance(event, yaml.SequenceStartEvent):
            built = [self.value(item, (*path, "item")) for item in self.until(yaml.SequenceEndEvent)]
        else:
            built = self.mapping(path)
        if event.anchor:
            self.anchors[event.anchor] = _Anchored(built, size=self.values - values_before)
        return built

    def mapping(self, path: tuple[str, ...]) -> dict[str, Any]:
        built: dict[str, Any] = {}
        for event in self.until(yaml.MappingEndEvent):
            line = event.start_mark.line + 1
            if not isinstance(event, yaml.ScalarEvent):
                raise InputError(f"the key at line {line} must be a plain name")
            inner = (*path, event.value[:MAX_SHOWN_KEY])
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
        anchored = self.anchors[event.anchor]
        self.count(anchored.size)
        return anchored.value

    def until(self, end: type) -> Iterator[Any]:
        while not isinstance(event := next(self.events), end):
            yield event

    def count(self, values: int) -> None:
        self.values += values
        if self.values > MAX_VALUES:
            raise InputError(f"the config holds more than {MAX_VALUES:,} values, with its aliases written out")
