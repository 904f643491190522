"""The keywords that `fit` and `backtest` share, as a config and its data."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from stablefit.config.experiment import DATA_FILE
from stablefit.config.schema import Config, validated
from stablefit.config.yaml_file import overridden
from stablefit.data.observations import Observations
from stablefit.data.reading import as_sources, read
from stablefit.data.table.limits import MIN_POINTS
from stablefit.errors import InputError, shown

Names = str | int | Sequence[str | int] | None


@dataclass(frozen=True, kw_only=True)
class Options:
    """`stablefit.fit` explains each."""

    column: Names = None
    returns: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    date: str | int | None = None
    where: Mapping[str, Any] | str | Sequence[str] | None = None
    sheet: str | int | None = None
    missing: str | float | Sequence[str | float] | None = None
    regressor: Names = None
    method: str = "auto"
    family: str = "auto"
    masses: int | str = "auto"
    tails: str = "stable"
    volatility: str = "none"
    ar: int = 0
    prior: Mapping[str, Any] | None = None
    fix: Mapping[str, Any] | None = None
    parameterization: str | None = None
    each: bool = False
    seed: int = 1
    settings: Mapping[str, Any] | None = None

    def config(self) -> Config:
        for name, given in {"prior": self.prior, "fix": self.fix, "settings": self.settings}.items():
            if not isinstance(given, Mapping | None) or not all(isinstance(key, str) for key in given or {}):
                raise InputError(f"{name} must be a dictionary by name, not {shown(given)}")
        if _is_data(without_numpy(self.regressor)):
            raise InputError("regressor takes names, not values; put the values in a DataFrame, and name their column")
        mapping = {
            "seed": self.seed,
            "each": self.each,
            "method": self.method,
            "data": self._data(),
            "model": self._model(),
        }
        return validated(Config, without_numpy(overridden(mapping, self.settings or {})))

    def _data(self) -> dict[str, Any]:
        where = self.where
        if isinstance(where, Mapping):
            where = [f"{name}={value}" for name, value in where.items()]
        return {
            "file": DATA_FILE,
            "columns": self.column,
            "returns": self.returns,
            "decimal": self.decimal,
            "date_order": self.date_order,
            "date": self.date,
            "where": where,
            "sheet": self.sheet,
            "missing": self.missing,
            "regressors": self.regressor,
        }

    def _model(self) -> dict[str, Any]:
        priors = self.prior or {}
        fixed = {name: {"fixed": value} for name, value in (self.fix or {}).items()}
        if both := priors.keys() & fixed.keys():
            raise InputError(f"{min(both)} is both fixed and given a prior; keep one")
        return {
            "family": self.family,
            "k": self.masses,
            "parameterization": self.parameterization,
            "priors": {**priors, **fixed},
            "tails": self.tails,
            "volatility": self.volatility,
            "ar": self.ar,
        }


def _is_data(names: Any) -> bool:
    """A few decimals can be names, as the maturities of a yield curve are."""
    return isinstance(names, list) and len(names) >= MIN_POINTS and isinstance(names[0], float | list)


def observed(data: Any, config: Config) -> Observations:
    """Data in memory, a path or a list of paths, read as the config says."""
    return read(as_sources(data), config.data.read_options)


def without_numpy(value: Any) -> Any:
    """NumPy's and pandas's scalars and arrays as Python's numbers and lists, at any depth."""
    if isinstance(value, Mapping):
        return {key: without_numpy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [without_numpy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value
