"""The weights of a portfolio of the columns, and what to call it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablefit.analysis.risk.labelled_weights import in_column_order
from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.multi.joint import checked_direction

Weights = ArrayLike | Mapping[Any, float]

# Past these sizes a portfolio's scale overflows or vanishes.
_LEAST_WEIGHT = 1e-100
_MOST_WEIGHT = 1e100
# More columns than this would not fit a heading.
_MOST_LISTED = 6


@dataclass(frozen=True)
class Portfolio:
    columns: tuple[str, ...]
    weights: Array
    equal_by_default: bool

    @classmethod
    def of(cls, columns: Sequence[str], given: Weights | None) -> "Portfolio":
        """Without weights, they are equal and sum to 1."""
        count = len(columns)
        if given is None:
            return cls(tuple(columns), np.full(count, 1 / count), equal_by_default=count > 1)
        given = in_column_order(given, columns)
        if isinstance(given, Sequence) and not isinstance(given, str) and len(given) != count:
            names = ", ".join(columns[:_MOST_LISTED]) + ", ..." * (count > _MOST_LISTED)
            raise InputError(f"--portfolio needs one weight for each column ({names}): {count}, not {len(given)}")
        weights = checked_direction(given, count)
        if not _LEAST_WEIGHT <= np.abs(weights).max() <= _MOST_WEIGHT:
            raise InputError(
                f"the largest weight of --portfolio must be from {_LEAST_WEIGHT:g} to {_MOST_WEIGHT:g} in size"
            )
        return cls(tuple(columns), weights, equal_by_default=False)

    @property
    def is_the_one_column(self) -> bool:
        return self.weights.tolist() == [1]

    @property
    def name(self) -> str:
        return self.columns[0] if self.is_the_one_column else combination_name(self.weights, self.columns)

    def notes(self, returns: str) -> list[str]:
        """For data with this transform."""
        if returns == "log" and not self.is_the_one_column:
            return ["A weighted sum of log returns is close to the portfolio's return only for small moves."]
        return []

    def warnings(self, series: Array, returns: str) -> list[str]:
        """For the portfolio's own values. A loss is a negative value, which a column of losses turns upside down."""
        if returns != "none" or series.min() < 0:
            return []
        opposite = ",".join(f"{-weight + 0.0:g}" for weight in self.weights)
        flag = f"--portfolio={opposite}" if len(self.weights) <= _MOST_LISTED else "negative weights to --portfolio"
        return [
            "No value is negative, so none counts as a loss, and these figures describe the lower tail. "
            f"If the values are themselves losses, pass {flag} for the upper one."
        ]

    @property
    def default_notes(self) -> list[str]:
        return ["The columns have equal weights, since no --portfolio was given."] if self.equal_by_default else []


def combination_name(direction: Array, columns: Sequence[str]) -> str:
    """Such as "1·USD - 2·JPY"."""
    terms = [f"{share:+g}·{column}" for share, column in zip(direction, columns, strict=True) if share]
    if len(terms) > _MOST_LISTED:
        return f"a combination of {len(terms)} columns"
    first, *others = terms
    return " ".join([first.removeprefix("+"), *(f"{term[0]} {term[1:]}" for term in others)])
