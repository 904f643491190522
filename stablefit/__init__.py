"""Bayesian inference for α-stable distributions.

Laws: `Stable`, `TemperedStable`, `MultivariateStable` and `EllipticalStable`.
`fit` gives a `Fit` for your data, and `load` opens a saved one. `backtest` tests a model's risk forecasts.
`run` carries out an experiment or a study from a config, and `compare` sets results side by side.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from stablefit.errors import InputError, RunError
from stablefit.version import __version__

if TYPE_CHECKING:
    from stablefit.api.backtesting import Backtest, backtest
    from stablefit.api.comparing import Comparison, compare
    from stablefit.api.each import Fits
    from stablefit.api.fitting import fit
    from stablefit.api.posterior import Fit, load
    from stablefit.api.running import run
    from stablefit.api.study import Study
    from stablefit.laws.mixtures.tempered import TemperedStable
    from stablefit.laws.multi.elliptical import EllipticalStable
    from stablefit.laws.multi.multivariate import MultivariateStable
    from stablefit.laws.univariate.stable import Stable

__all__ = [
    "Backtest",
    "Comparison",
    "EllipticalStable",
    "Fit",
    "Fits",
    "InputError",
    "MultivariateStable",
    "RunError",
    "Stable",
    "Study",
    "TemperedStable",
    "__version__",
    "backtest",
    "compare",
    "fit",
    "load",
    "run",
]

# Imported on first use, so that the command's --help does not wait for NumPy.
_HOMES = {
    "Backtest": "api.backtesting",
    "Comparison": "api.comparing",
    "EllipticalStable": "laws.multi.elliptical",
    "Fit": "api.posterior",
    "Fits": "api.each",
    "MultivariateStable": "laws.multi.multivariate",
    "Stable": "laws.univariate.stable",
    "Study": "api.study",
    "TemperedStable": "laws.mixtures.tempered",
    "backtest": "api.backtesting",
    "compare": "api.comparing",
    "fit": "api.fitting",
    "load": "api.posterior",
    "run": "api.running",
}


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'stablefit' has no attribute {name!r}")
    return getattr(import_module(f"stablefit.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
