"""A plugin given in Python as a module or a dictionary of callables, and not as a file."""

import hashlib
import sys
import sysconfig
from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial
from os import PathLike, sep
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from stablefit.errors import InputError, nearest, shown
from stablefit.summaries.plugin import Plugin

PluginSource = str | PathLike[str] | ModuleType | Mapping[str, Callable[..., Any]]

_INSTALLED = [sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")]
_LIBRARY_FOLDERS = tuple(f"{folder}{sep}" for folder in [*_INSTALLED, Path(__file__).parents[1]])


def as_plugin(given: PluginSource) -> Plugin:
    if isinstance(given, str | PathLike):
        return Plugin.read(Path(given))
    if isinstance(given, ModuleType):
        return Callables({name: value for name, value in vars(given).items() if _is_own_callable(value)})
    if not isinstance(given, Mapping):
        raise InputError(f"plugin must be a path, a module or a dictionary of functions by name, not {shown(given)}")
    for name, value in given.items():
        if not isinstance(name, str) or not callable(value):
            raise InputError(f"plugin must hold functions by name, but has {shown(name)}: {shown(value)}")
    return Callables(dict(given))


@dataclass(frozen=True, eq=False)
class Callables(Plugin):
    functions: dict[str, Callable[..., Any]]

    @cached_property
    def sha256(self) -> str:
        """A digest of the functions' code, and of the values and the user's other functions to which they refer."""
        digest = hashlib.sha256()
        for part in _contents(dict(sorted(self.functions.items())), {}):
            digest.update(part + b"\0")
        return digest.hexdigest()

    def function(self, name: str) -> Callable[..., Any]:
        if name not in self.functions:
            remedy = nearest(name, self.functions) if self.functions else "define it there"
            raise InputError(f"the plugin has no function {name}; {remedy}")
        return self.functions[name]

    def holds(self, filename: str) -> bool:
        return not filename.startswith(_LIBRARY_FOLDERS)

    def __reduce__(self) -> tuple[Any, ...]:
        """Pickle the user's modules by value, since a worker may be unable to import them."""
        return _unpickled, (self._pickled, self.sha256)

    @cached_property
    def _pickled(self) -> bytes:
        import cloudpickle

        modules = {sys.modules.get(getattr(function, "__module__", "")) for function in self.functions.values()}
        known = cloudpickle.list_registry_pickle_by_value()
        own = [module for module in modules if module and not _is_library(module) and module.__name__ not in known]
        try:
            for module in own:
                cloudpickle.register_pickle_by_value(module)
            return cloudpickle.dumps(self.functions)
        except Exception as error:
            raise InputError(
                f"the plugin's functions cannot be sent to other processes ({error}); give a file, or jobs=1"
            ) from error
        finally:
            for module in own:
                with suppress(ValueError):
                    cloudpickle.unregister_pickle_by_value(module)


def _unpickled(pickled: bytes, sha256: str) -> Callables:
    import cloudpickle

    plugin = Callables(cloudpickle.loads(pickled))
    vars(plugin)["sha256"] = sha256
    return plugin


def _is_library(module: ModuleType | None) -> bool:
    if module is None:
        return False
    file = getattr(module, "__file__", None)
    return file.startswith(_LIBRARY_FOLDERS) if file else module.__name__ in sys.builtin_module_names


def _is_own_callable(value: Any) -> bool:
    """Whether the value is a callable other than a class. A module's namespace also holds imported classes."""
    return callable(value) and not isinstance(value, type)


def _contents(value: Any, seen: dict[int, Any]) -> Iterator[bytes]:
    """Bytes that identify a value's behaviour, the same in every process. A library's objects count by name only."""
    if value is None or isinstance(value, str | bytes | int | float | complex | range | Path | np.generic):
        yield repr(value).encode()
        return
    if id(value) in seen:
        return
    # Keeping a reference stops Python from reusing this id for another object.
    seen[id(value)] = value
    yield type(value).__name__.encode()
    for part in _parts(value):
        yield from _contents(part, seen)


def _parts(value: Any) -> list[Any]:
    match value:
        case np.ndarray():
            return [value.shape, value.tolist() if value.dtype.hasobject else hashlib.sha256(value.tobytes()).digest()]
        case Mapping():
            return list(value.items())
        case list() | tuple():
            return list(value)
        case set() | frozenset():
            return sorted(map(repr, value))
        case CodeType():
            return [value.co_code, value.co_names, value.co_consts]
        case partial():
            return [value.func, value.args, value.keywords]
        case MethodType():
            return [value.__func__, value.__self__]
        case ModuleType():
            file = getattr(value, "__file__", None)
            is_own = file and not _is_library(value) and Path(file).is_file()
            return [value.__name__, Path(file).read_bytes() if file and is_own else None]
        case FunctionType():
            return _function_parts(value)
        case type() if not _is_library(sys.modules.get(value.__module__)):
            return [*value.__bases__, *(item for item in vars(value).values() if isinstance(item, FunctionType))]
    if hasattr(value, "__wrapped__"):
        return [value.__wrapped__]
    if not isinstance(value, type) and not _is_library(sys.modules.get(type(value).__module__)):
        return [type(value), getattr(value, "__dict__", None)]
    return [np.asarray(value)] if hasattr(value, "to_numpy") and hasattr(value, "shape") else [_name_of(value)]


def _name_of(value: Any) -> str:
    return str(getattr(value, "__name__", ""))


def _function_parts(function: FunctionType) -> list[Any]:
    if function.__code__.co_filename.startswith(_LIBRARY_FOLDERS):
        return [function.__qualname__, getattr(function, "__wrapped__", None)]
    captured = []
    for cell in function.__closure__ or ():
        with suppress(ValueError):
            captured.append(cell.cell_contents)
    used = {name: function.__globals__[name] for name in _names(function.__code__) if name in function.__globals__}
    return [function.__code__, function.__defaults__, function.__kwdefaults__, captured, used]


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _names(constant)
