"""A user's own functions, which a config names and a plugin defines.

A plugin file is sent to workers as source text, so they need no copy of the file. The modules that it imports from its
own folder are not sent: a worker reads them from that folder.
"""

import hashlib
import sys
import traceback
from abc import ABC, abstractmethod
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from importlib.util import decode_source
from pathlib import Path
from types import ModuleType
from typing import Any, ClassVar, Self

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError, nearest
from stablefit.summaries.plugin_imports import Neighbours

# The source goes to every worker. A longer file is likely to be data, named by mistake.
MAX_PLUGIN_BYTES = 1_000_000
# The statistics' covariance is estimated from a thousand simulations, which cannot support more statistics than this.
MAX_STATISTICS = 500
# Error messages are cut to this length, since a library's message may hold a whole array.
_LONGEST_MESSAGE = 300
# Booleans, integers and floats.
_REAL_KINDS = "biuf"


class Plugin(ABC):
    """Named functions. It must be picklable, to reach a worker."""

    @property
    @abstractmethod
    def sha256(self) -> str:
        """A digest that changes when the functions do, so that results from older code are not reused."""

    @abstractmethod
    def function(self, name: str) -> Callable[..., Any]: ...

    @abstractmethod
    def holds(self, filename: str) -> bool:
        """Whether code from this file is the user's own."""

    def described(self, error: BaseException) -> str:
        """A one-line description of an error that the plugin's code raised, with its file and line."""
        frames = [frame for frame in traceback.extract_tb(error.__traceback__) if self.holds(frame.filename)]
        place = f" at line {frames[-1].lineno} of {Path(frames[-1].filename).name}" if frames else ""
        message = " ".join(str(error).split())[:_LONGEST_MESSAGE]
        return f"{type(error).__name__}{place}: {message}"

    @staticmethod
    def read(path: Path) -> "PluginFile":
        try:
            with path.expanduser().open("rb") as stream:
                content = stream.read(MAX_PLUGIN_BYTES + 1)
        except OSError as error:
            raise InputError(f"cannot read the plugin {path}: {error.strerror}") from None
        if len(content) > MAX_PLUGIN_BYTES:
            raise InputError(f"the plugin {path} is over {MAX_PLUGIN_BYTES:,} bytes; name a file of Python functions")
        try:
            file, source = path.expanduser().absolute(), decode_source(content)
            return PluginFile(str(file), source, Neighbours.of(file, source))
        except OSError as error:
            raise InputError(f"cannot read {error.filename}, which the plugin imports: {error.strerror}") from None
        except (SyntaxError, UnicodeError):
            raise InputError(f"the plugin {path} is not Python text; save it as UTF-8") from None


@dataclass(frozen=True)
class PluginFile(Plugin):
    path: str
    source: str
    neighbours: Neighbours = field(default_factory=Neighbours)

    @property
    def name(self) -> str:
        return Path(self.path).name

    @property
    def sha256(self) -> str:
        """The digest of the decoded text, so that a copy with other line endings counts as the same plugin."""
        return hashlib.sha256((self.source + self.neighbours.sha256).encode()).hexdigest()

    def function(self, name: str) -> Callable[..., Any]:
        self.neighbours.make_importable()
        module = _imported(self)
        found = getattr(module, name, None)
        if callable(found):
            return found
        own = [key for key, value in vars(module).items() if getattr(value, "__module__", None) == module.__name__]
        remedy = nearest(name, own) if own else "define it there"
        raise InputError(f"the plugin {self.name} has no function {name}; {remedy}")

    def holds(self, filename: str) -> bool:
        return filename == self.path


@lru_cache(maxsize=8)
def _imported(plugin: PluginFile) -> ModuleType:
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
class PluginFunction:
    """One of a plugin's functions. Whatever goes wrong in it is reported under its name."""

    noun: ClassVar[str]
    """The function's role in messages, such as "simulator"."""

    plugin: Plugin
    name: str

    @classmethod
    def bound(cls, plugin: Plugin | None, name: str) -> Self:
        """The plugin's function of this name. A missing function is refused here, before any work is done."""
        if plugin is None:
            raise InputError(
                f"the {cls.noun} {name} needs the file that defines it, since a config alone never runs code; "
                "give that to stablefit run as --plugin FILE.py"
            )
        plugin.function(name)
        return cls(plugin, name)

    def result(self, *arguments: Any) -> Any:
        function = self.plugin.function(self.name)
        try:
            # Overflow is common at a prior's edges, and the caller checks the result for it.
            with np.errstate(all="ignore"):
                return function(*arguments)
        except (MemoryError, FunctionError):
            raise
        except (Exception, SystemExit) as error:
            raise self.fault(f"raised {self.plugin.described(error)}") from error

    def numbers(self, result: Any) -> Array:
        """The function's result, copied to an array of doubles."""
        try:
            array = np.asarray(result)
        except (ValueError, TypeError, RuntimeError):
            raise self.fault("must return an array of real numbers, but returned parts of unequal shapes") from None
        if array.dtype.kind not in _REAL_KINDS:
            found = "None" if result is None else "something else"
            if array.dtype.kind == "c":
                found = "complex numbers; give their parts apart"
            raise self.fault(f"must return an array of real numbers, but returned {found}")
        return array.astype(float)

    def fault(self, what: str) -> "FunctionError":
        return FunctionError(f"the {self.noun} {self.name} {what}")


class FunctionError(InputError):
    """An error that names the plugin function at fault. It passes unchanged through calling functions."""


class UserFunction(PluginFunction):
    """A summary. It takes samples of shape (m, n), or (m, n, d), and gives (m, s)."""

    noun = "summary function"

    def __call__(self, samples: Array) -> Array:
        """The function gets a copy of its own in double precision, which it may sort or overwrite."""
        result = self.numbers(self.result(np.array(samples, dtype=float, order="C")))
        if result.ndim != 2 or len(result) != len(samples) or not result.size:
            raise self.fault(
                f"returned shape {result.shape} for samples of shape {samples.shape}; it must return "
                f"({len(samples)}, s), a row of statistics for each sample, as np.column_stack makes"
            )
        if result.shape[1] > MAX_STATISTICS:
            raise self.fault(f"returned {result.shape[1]:,} statistics for each sample; the most is {MAX_STATISTICS}")
        return result
