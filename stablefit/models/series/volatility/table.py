"""The table of volatilities, which `model.volatility` and `--volatility` choose from."""

from stablefit.errors import InputError, nearest, shown
from stablefit.models.series.volatility.base import Volatility
from stablefit.models.series.volatility.constant import ConstantScale
from stablefit.models.series.volatility.garch import Garch

VOLATILITIES: list[type[Volatility]] = [ConstantScale, Garch]


def volatility_names() -> list[str]:
    return [entry.name for entry in VOLATILITIES]


def volatility_named(name: str) -> Volatility:
    for entry in VOLATILITIES:
        if entry.name == name:
            return entry()
    raise InputError(f"there is no volatility called {shown(name)}; {nearest(name, volatility_names())}")
