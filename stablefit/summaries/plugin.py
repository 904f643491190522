"""A user's own summary: a function in the Python file that `--plugin` names.

A plugin travels as its source text, so a worker needs no copy of the file. The modules that it imports from its own
folder do not travel: a worker reads them from there.
"""

import hashlib
import sys
import traceback
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError, nearest
from stablefit.summaries.plugin_imports import Neighbours

# The source goes to every worker. A longer file is likely to be data, named by mistake.
MAX_PLUGIN_BYTES = 1_000_000
# Σ̂ is estimated from a thousand simulations, which cannot support more statistics than this.
MAX_STATISTICS = 500
# A library's message may hold a whole array.
_LONGEST_MESSAGE = 300
# Booleans, integers and floats.
_REAL_KINDS = "biuf"


@dataclass(frozen=True)
class Plugin:
    path: str
    source: str
    neighbours: Neighbours = field(default_factory=Neighbours)

    @classmethod
    def read(cls, path: Path) -> "Plugin":
        try:
            with path.expanduser().open("rb") as stream:
                content = stream.read(MAX_PLUGIN_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read the plugin {path}: {error.strerror}") from None
        if len(content) > MAX_PLUGIN_BYTES:
            raise InputError(f"the plugin {path} is over {MAX_PLUGIN_BYTES:,} bytes; name a file of Python functions")
        try:
            file, source = path.expanduser().absolute(), decode_source(content)
            return cls(str(file), source, Neighbours.of(file, source))
        except OSError as error:
            raise InputError(f"cannot read {error.filename}, which the plugin imports: {error.strerror}") from None
        except (SyntaxError, UnicodeError):
            raise InputError(f"the plugin {path} is not Python text; save it as UTF-8") from None

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def sha256(self) -> str:
        """Of the text, so that a copy with other line endings is the same plugin."""
        return hashlib.sha256((self.source + self.neighbours.sha256).encode()).hexdigest()

    def function(self, name: str) -> Callable[[Array], Any]:
        self.neighbours.make_importable()
        module = _imported(self)
        found = getattr(module, name, None)
        if callable(found):
            return found
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        remedy = nearest(name, own) if own else "define it there"
        raise InputError(f"the plugin {self.name} has no function {name}; {remedy}")

    def described(self, error: BaseException) -> str:
        """An error that its code raised, with the line."""
        lines = [frame.lineno for frame in traceback.extract_tb(error.__traceback__) if frame.filename == self.path]
        place = f" at line {lines[-1]} of {self.name}" if lines else ""
        message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
        return f"{type(error).__name__}{place}: {message}"


@lru_cache(maxsize=8)
def _imported(plugin: Plugin) -> ModuleType:
    module = ModuleType(f"stablefit_plugin_{plugin.sha256}")
    module.__file__ = plugin.path
    # Dataclasses look their module up while they are being defined.
    sys.modules[module.__name__] = module
    try:
        exec(compile(plugin.source, plugin.path, "exec"), vars(module))
    except (Exception, SystemExit) as error:
        raise InputError(f"the plugin {plugin.name} cannot be imported: it raised {plugin.described(error)}") from error
    return module


@dataclass(frozen=True)
class UserFunction:
    """It takes samples of shape (m, n), or (m, n, d), and gives (m, s)."""

    plugin: Plugin
    name: str

    def __call__(self, samples: Array) -> Array:
        """The function gets a copy of its own in double precision, which it may sort or overwrite."""
        function = self.plugin.function(self.name)
        try:
            result = np.asarray(function(np.array(samples, dtype=float, order="C")))
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {self.plugin.described(error)}") from error
        self._check(result, samples.shape)
        return result.astype(float)

    def fault(self, what: str) -> InputError:
        return InputError(f"the summary function {self.name} {what}")

    def _check(self, result: Array, given: tuple[int, ...]) -> None:
        if result.dtype.kind not in _REAL_KINDS:
            found = "complex numbers; give their parts apart" if result.dtype.kind == "c" else "something else"
            raise self.fault(f"must return an array of real numbers, but returned {found}")
        if result.ndim != 2 or len(result) != given[0] or not result.size:
            raise self.fault(
                f"returned shape {result.shape} for samples of shape {given}; it must return ({given[0]}, s), "
                "a row of statistics for each sample, as np.column_stack makes"
            )
        if result.shape[1] > MAX_STATISTICS:
            raise self.fault(f"returned {result.shape[1]:,} statistics for each sample; the most is {MAX_STATISTICS}")
