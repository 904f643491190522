"""Bayesian inference for α-stable distributions."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stablefit.errors import InputError, RunError
from stablefit.version import __version__

if TYPE_CHECKING:
    from stablefit.api.backtesting import Backtest, backtest
    from stablefit.api.fitting import fit
    from stablefit.api.posterior import Fit, load
    from stablefit.laws.elliptical import EllipticalStable
    from stablefit.laws.multivariate import MultivariateStable
    from stablefit.laws.stable import Stable
    from stablefit.laws.tempered import TemperedStable

__all__ = [
    "Backtest",
    "EllipticalStable",
    "Fit",
    "InputError",
    "MultivariateStable",
    "RunError",
    "Stable",
    "TemperedStable",
    "__version__",
    "backtest",
    "fit",
    "load",
]

# Imported on first use, so that the command's --help does not wait for NumPy.
_HOMES = {
    "EllipticalStable": "laws.elliptical",
    "Backtest": "api.backtesting",
    "backtest": "api.backtesting",
    "Fit": "api.posterior",
    "MultivariateStable": "laws.multivariate",
    "Stable": "laws.stable",
    "TemperedStable": "laws.tempered",
    "fit": "api.fitting",
    "load": "api.posterior",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stablefit' has no attribute {name!r}")
    return getattr(import_module(f"stablefit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
