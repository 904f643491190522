"""`fit`: an experiment with defaults."""

from collections.abc import Mapping, Sequence
from os import PathLike
from pathlib import Path
from typing import Any

from stablefit.api.posterior import Fit
from stablefit.config.experiment import DATA_FILE, Experiment
from stablefit.config.schema import Config, validated
from stablefit.config.yaml_file import overridden
from stablefit.data.reading import read
from stablefit.engine.progress import Monitor
from stablefit.engine.runs import Request, run_experiments
from stablefit.errors import InputError, shown
from stablefit.store.format import read_results
from stablefit.store.results import Results


def fit(
    data: Any,
    *,
    column: str | int | Sequence[str | int] | None = None,
    returns: str | None = None,
    method: str = "auto",
    family: str = "auto",
    masses: int | str = "auto",
    prior: Mapping[str, Any] | None = None,
    fix: Mapping[str, float] | None = None,
    parameterization: str | None = None,
    seed: int = 1,
    out: str | PathLike[str] | None = None,
    force: bool = False,
    settings: Mapping[str, Any] | None = None,
) -> Fit:
    """The posterior of a stable law for an array, a Series, a DataFrame or the path of a file.

    The keywords are the flags of `stablefit fit`. `prior` maps a parameter to the bounds of a uniform prior, or to a
    prior as a config writes it. `settings` maps dotted config keys, such as "sampler.particles", to values.
    """
    config = fit_config(column, returns, method, family, masses, prior, fix, parameterization, seed, settings)
    return Fit(fit_results(data, config, None if out is None else Path(out), force, Monitor()))


def fit_config(
    column: Any,
    returns: str | None,
    method: str,
    family: str,
    masses: int | str,
    prior: Mapping[str, Any] | None,
    fix: Mapping[str, Any] | None,
    parameterization: str | None,
    seed: int,
    settings: Mapping[str, Any] | None,
) -> Config:
    for name, given in {"prior": prior, "fix": fix, "settings": settings}.items():
        if not isinstance(given, Mapping | None) or not all(isinstance(key, str) for key in given or {}):
            raise InputError(f"{name} must be a dictionary by name, not {shown(given)}")
    prior, fix = prior or {}, fix or {}
    if both := prior.keys() & fix.keys():
        raise InputError(f"{min(both)} is both fixed and given a prior; keep one")
    priors = {**prior, **{name: {"fixed": value} for name, value in fix.items()}}
    mapping = {
        "seed": seed,
        "method": method,
        "data": {"file": DATA_FILE, "columns": column, "returns": returns},
        "model": {"family": family, "k": masses, "parameterization": parameterization, "priors": priors},
    }
    return validated(Config, _without_numpy(overridden(mapping, settings or {})))


def _without_numpy(value: Any) -> Any:
    """NumPy's and pandas's scalars and arrays as Python's numbers and lists, at any depth."""
    if isinstance(value, Mapping):
        return {key: _without_numpy(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_without_numpy(item) for item in value]
    return value.tolist() if hasattr(value, "tolist") else value


def fit_results(data: Any, config: Config, out: Path | None, force: bool, monitor: Monitor) -> Results:
    observations = read([data], config.data.read_options)
    monitor.note(observations.note)
    ((_, results),) = run_experiments([Request(Experiment.of(config, observations), out)], monitor, force=force)
    if results is None:
        assert out
        return read_results(out)
    return results
