"""The values at which a forecast holds the regressors: those that the user gives, or else their medians."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from math import isfinite
from typing import Any

import numpy as np

from stablefit.arrays import Array
from stablefit.data.observations import Observations
from stablefit.data.table.names import matching
from stablefit.data.table.raw_table import listed
from stablefit.errors import InputError, nearest, shown


@dataclass(frozen=True)
class HeldRegressors:
    names: tuple[str, ...]
    values: Array
    is_given: Array
    seen: Array
    """Their past values, with a column for each."""

    @classmethod
    def of(cls, observations: Observations, given: Mapping[Any, Any] | None) -> "HeldRegressors":
        names = observations.regressor_names
        if given is not None and not hasattr(given, "items"):
            raise InputError(f"given must be a dictionary of values by regressor, not {shown(given)}")
        values = observations.next_regressors.copy()
        is_given = np.zeros(len(names), dtype=bool)
        for name, value in [] if given is None else given.items():
            place = _place_of(str(name), names)
            if is_given[place]:
                raise InputError(f"--given names {names[place]} twice; keep one")
            values[place] = _number(name, value)
            is_given[place] = True
        return cls(names, values, is_given, observations.regressors)

    def as_dict(self) -> dict[str, float]:
        """Those that were given."""
        return {self.names[place]: float(self.values[place]) for place in np.flatnonzero(self.is_given)}

    def assignments(self, given: bool) -> str:
        """Such as "SPX = -0.02", for those that were given or for the others. Empty if there are none."""
        places = np.flatnonzero(self.is_given == given)
        return ", ".join(f"{self.names[place]} = {self.values[place]:.4g}" for place in places)

    def warnings(self) -> Iterator[str]:
        if held := [name for name, is_given in zip(self.names, self.is_given, strict=True) if not is_given]:
            yield (
                f"The regressors' own risk is left out: these figures hold each at its median "
                f"({self.assignments(given=False)}), so the whole risk may be several times as large. For the whole "
                f"risk, fit without --regressor. For the loss if a regressor moves, pass --given {held[0]}=VALUE."
            )
        for place in np.flatnonzero(self.is_given):
            low, high = self.seen[:, place].min(), self.seen[:, place].max()
            # A scenario may well go somewhat beyond the past. One that goes far beyond is probably in the wrong units.
            if not 2 * low - high <= self.values[place] <= 2 * high - low:
                yield (
                    f"{self.names[place]} = {self.values[place]:g} is far outside the values that were fitted, "
                    f"{low:.4g} to {high:.4g}. Give it in their units: a regressor that was turned into returns needs "
                    "a return, as a fraction."
                )


def _place_of(name: str, names: tuple[str, ...]) -> int:
    if not names:
        raise InputError("--given sets a regressor's coming value, but this fit has no regressors; leave it out")
    places = matching(names, name, by_position=False)
    if not places:
        raise InputError(f"--given names {name!r}, which is not a regressor of this fit; {nearest(name, names)}")
    if len(places) > 1:
        raise InputError(f"--given {name} matches several regressors; choose from: {listed(names)}")
    return places[0]


def _number(name: Any, value: Any) -> float:
    try:
        if isfinite(number := float(value)):
            return number
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError(f"--given needs a finite number for {name}, not {shown(value)}")
