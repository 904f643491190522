"""Lets a plugin import the modules in its own folder.

The folder is not added to `sys.path`, because a user's `coverage.py` would then be run by any library that looks for an
optional package of that name. The folder is searched only for names that the plugin imports, directly or through its
neighbours. An installed module of the same name takes precedence.
"""

import ast
import hashlib
import sys
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from importlib.machinery import ModuleSpec, PathFinder
from pathlib import Path
from types import ModuleType


@dataclass(frozen=True)
class Neighbours:
    """The modules and packages that a plugin imports from its folder."""

    folder: str = ""
    names: frozenset[str] = frozenset()
    sha256: str = ""
    """A digest of their source, since a change there changes the results. It is empty if there are no neighbours."""

    @classmethod
    def of(cls, plugin: Path, source: str) -> "Neighbours":
        texts: dict[str, list[bytes]] = {}
        waiting = set(_imported_names(source)) - {plugin.stem}
        while waiting:
            name = waiting.pop()
            texts[name] = [file.read_bytes().replace(b"\r\n", b"\n") for file in _files(plugin.parent, name)]
            waiting |= {other for text in texts[name] for other in _imported_names(text)} - texts.keys()
        names = sorted(name for name in texts if texts[name])
        if not names:
            return cls()
        digest = hashlib.sha256(b"\0".join(text for name in names for text in texts[name]))
        return cls(str(plugin.parent), frozenset(names), digest.hexdigest())

    def make_importable(self) -> None:
        """Make these modules importable, and unload the last plugin's, which may have the same names."""
        if _FINDER not in sys.meta_path:
            sys.meta_path.append(_FINDER)
        if _FINDER.neighbours != self:
            for name in [name for name in sys.modules if name.partition(".")[0] in _FINDER.found]:
                del sys.modules[name]
            _FINDER.found.clear()
            _FINDER.neighbours = self
            sys.path_importer_cache.pop(self.folder, None)


def _imported_names(source: str | bytes) -> Iterator[str]:
    # Syntax errors are reported later, when the source is run.
    with suppress(SyntaxError, ValueError, RecursionError, MemoryError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                yield from (alias.name.partition(".")[0] for alias in node.names)
            elif isinstance(node, ast.ImportFrom) and node.module and not node.level:
                yield node.module.partition(".")[0]


def _files(folder: Path, name: str) -> list[Path]:
    """The source files of a module or a package."""
    candidates = [folder / f"{name}.py", *sorted((folder / name).rglob("*.py"))]
    return [file for file in candidates if file.is_file()]


class _Finder:
    """The last entry of `sys.meta_path`, so it is asked only for modules that are found nowhere else."""

    def __init__(self) -> None:
        self.neighbours = Neighbours()
        self.found: set[str] = set()

    def find_spec(self, name: str, path: Sequence[str] | None, target: ModuleType | None = None) -> ModuleSpec | None:
        if name not in self.neighbours.names:
            return None
        self.found.add(name)
        return PathFinder.find_spec(name, [self.neighbours.folder])


_FINDER = _Finder()
