"""The table of innovation laws, which `model.tails` and `--tails` choose from."""

from stablefit.errors import InputError, nearest, shown
from stablefit.models.series.innovations.base import Innovations
from stablefit.models.series.innovations.stable import StableInnovations
from stablefit.models.series.innovations.student import StudentInnovations
from stablefit.models.series.innovations.tempered import TemperedInnovations

INNOVATIONS: list[type[Innovations]] = [StableInnovations, TemperedInnovations, StudentInnovations]


def tails_names() -> list[str]:
    return [entry.name for entry in INNOVATIONS]


def innovations_named(name: str, parameterization: str = "S0") -> Innovations:
    for entry in INNOVATIONS:
        if entry.name == name:
            return entry.of(parameterization)
    raise InputError(f"there are no tails called {shown(name)}; {nearest(name, tails_names())}")
