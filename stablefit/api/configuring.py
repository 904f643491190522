"""Converts the options of `fit` and `backtest` into a config, and reads the data that go with it."""

from collections.abc import Mapping
from typing import Any

from stablefit.api.options import FitOptions, declared
from stablefit.config.schema import Config, parsed_config
from stablefit.config.yaml_file import overridden
from stablefit.data.observations import Observations
from stablefit.data.reading import as_sources, read
from stablefit.data.saved_copy import DATA_FILE
from stablefit.data.table.limits import MIN_POINTS
from stablefit.errors import InputError, shown


def config_of(options: Mapping[str, Any], defaults: Mapping[str, Any] | None = None) -> Config:
    """The config that these keywords describe. `defaults` override the defaults in `api/options.py`."""
    table = declared(FitOptions)
    values = {entry.name: entry.option.default for entry in table} | dict(defaults or {})
    values |= {name: value for name, value in options.items() if value is not None}
    _check_types(values)
    settings = values.pop("settings") or {}
    values["prior"] = _priors(values["prior"] or {}, values.pop("fix") or {})
    if isinstance(values["where"], Mapping):
        values["where"] = [f"{name}={value}" for name, value in values["where"].items()]

    keys = {entry.option.key: values[entry.name] for entry in table if values.get(entry.name) is not None}
    mapping = overridden({"data": {"file": DATA_FILE}}, keys)
    return parsed_config(without_numpy(overridden(mapping, settings)))


def _check_types(values: Mapping[str, Any]) -> None:
    for name in ("prior", "fix", "settings"):
        given = values[name]
        if not isinstance(given, Mapping | None) or not all(isinstance(key, str) for key in given or {}):
            raise InputError(f"{name} must be a dictionary by name, not {shown(given)}")
    if _is_data(without_numpy(values["regressor"])):
        raise InputError("regressor takes names, not values; put the values in a DataFrame, and name their column")


def _priors(priors: Mapping[str, Any], fixed: Mapping[str, Any]) -> dict[str, Any]:
    if both := priors.keys() & fixed.keys():
        raise InputError(f"{min(both)} is both fixed and given a prior; keep one")
    return {**priors, **{name: {"fixed": value} for name, value in fixed.items()}}


def _is_data(names: Any) -> bool:
    """Whether a list holds data and not column names. A few decimals may be names, such as a bond's maturities."""
    return isinstance(names, list) and len(names) >= MIN_POINTS and isinstance(names[0], float | list)


def observed(data: Any, config: Config) -> Observations:
    """Read the data (in memory, or a path or list of paths) with the config's reading options."""
    return read(as_sources(data), config.data.read_options)


def without_numpy(value: Any) -> Any:
    """NumPy's and pandas's scalars and arrays as Python's numbers and lists, at any depth."""
    if isinstance(value, Mapping):
        return {key: without_numpy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_numpy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
