"""The weights of a portfolio of the columns, and what to call it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from stablefit.analysis.risk.labelled_weights import in_column_order
from stablefit.arrays import Array
from stablefit.errors import InputError
from stablefit.laws.multi.joint import checked_direction

Weights = ArrayLike | Mapping[Any, float]
MIN_VARIANCE = "min-variance"
"""Given in place of weights, it asks the model for those of least variance."""

# Past these sizes a portfolio's scale overflows or vanishes.
_LEAST_WEIGHT = 1e-100
_MOST_WEIGHT = 1e100
# More columns than this would not fit a heading.
_MOST_LISTED = 6
# A loss in log returns may differ by this share from the loss in money without a warning.
_HARMLESS_DIFFERENCE = 0.05
_REVALUATION = {
    "log": "Positions are held unchanged and revalued: a log return x costs amount × (1 - exp(x)).",
    "simple": "Positions are held unchanged, and their simple returns are compounded.",
}


@dataclass(frozen=True)
class Portfolio:
    columns: tuple[str, ...]
    weights: Array
    equal_by_default: bool
    in_money: bool = False
    """Whether the weights are amounts of money, to be revalued."""

    @classmethod
    def of(cls, columns: Sequence[str], given: Weights | None) -> "Portfolio":
        """Without weights, they are equal and sum to 1."""
        count = len(columns)
        if given is None:
            return cls(tuple(columns), np.full(count, 1 / count), equal_by_default=count > 1)
        return cls(tuple(columns), _checked(given, columns, "--portfolio", "weight"), equal_by_default=False)

    @classmethod
    def of_positions(cls, columns: Sequence[str], given: Weights) -> "Portfolio":
        amounts = _checked(given, columns, "--positions", "amount")
        return cls(tuple(columns), amounts, equal_by_default=False, in_money=True)

    @property
    def is_the_one_column(self) -> bool:
        return self.weights.tolist() == [1]

    @property
    def name(self) -> str:
        if self.in_money:
            return _positions_name(self.weights, self.columns)
        return self.columns[0] if self.is_the_one_column else combination_name(self.weights, self.columns)

    def notes(self, returns: str) -> list[str]:
        """`returns` names the transform that the data were given."""
        if self.in_money:
            return [_REVALUATION["simple" if returns == "simple" else "log"]]
        if returns == "log" and not self.is_the_one_column:
            return ["A weighted sum of log returns is close to the portfolio's return only for small moves."]
        return []

    def warnings(self, series: Array, returns: str) -> list[str]:
        """`series` holds the portfolio's past values. If none is negative, they may be losses with a positive sign."""
        if returns == "none" and self.in_money:
            return [
                "The values were fitted as given, and --positions takes them to be log returns, as fractions. If they "
                "are simple returns, the losses of long positions are understated; fit the prices instead."
            ]
        if returns != "none" or series.min() < 0:
            return []
        opposite = ",".join(f"{-weight + 0.0:g}" for weight in self.weights)
        flag = f"--portfolio={opposite}" if len(self.weights) <= _MOST_LISTED else "negative weights to --portfolio"
        return [
            "No value is negative, so none counts as a loss, and these figures describe the lower tail. "
            f"If the values are themselves losses, pass {flag} for the upper one."
        ]

    def revaluation_warnings(self, loss: float) -> list[str]:
        """For a loss that is these weights times log returns, if revaluing them as money would give another figure."""
        long, short = self.weights.clip(0).sum(), -self.weights.clip(None, 0).sum()
        # To first order, |1 - e^-x| differs from a log return x by the share x / 2.
        if self.in_money or not abs(loss) / max(long, short) / 2 > _HARMLESS_DIFFERENCE:
            return []
        return [
            f"These figures are weights times log returns, which for moves this large differ from the loss in money by "
            f"more than {_HARMLESS_DIFFERENCE:.0%}: they overstate it for a long position, and understate it for a "
            "short one. For money, pass the amounts to --positions."
        ]

    @property
    def default_notes(self) -> list[str]:
        return ["The columns have equal weights, since no --portfolio was given."] if self.equal_by_default else []


def _checked(given: Any, columns: Sequence[str], flag: str, noun: str) -> Array:
    """One number for each column, not all zero."""
    count = len(columns)
    given = in_column_order(given, columns, noun)
    if isinstance(given, Real):
        given = [given]
    if isinstance(given, Sequence) and not isinstance(given, str) and len(given) != count:
        names = ", ".join(columns[:_MOST_LISTED]) + ", ..." * (count > _MOST_LISTED)
        raise InputError(f"{flag} needs one {noun} for each column ({names}): {count}, not {len(given)}")
    numbers = checked_direction(given, count)
    if not _LEAST_WEIGHT <= np.abs(numbers).max() <= _MOST_WEIGHT:
        raise InputError(f"the largest {noun} of {flag} must be from {_LEAST_WEIGHT:g} to {_MOST_WEIGHT:g} in size")
    return numbers


def _positions_name(amounts: Array, columns: Sequence[str]) -> str:
    """Such as "600,000 in USD, 400,000 short in JPY"."""
    held = [(amount, column) for amount, column in zip(amounts.tolist(), columns, strict=True) if amount]
    if len(held) > _MOST_LISTED:
        return f"positions in {len(held)} columns"
    return ", ".join(f"{abs(amount):,.12g}{' short' * (amount < 0)} in {column}" for amount, column in held)


def combination_name(direction: Array, columns: Sequence[str]) -> str:
    """Such as "1·USD - 2·JPY"."""
    terms = [f"{share:+g}·{column}" for share, column in zip(direction, columns, strict=True) if share]
    if len(terms) > _MOST_LISTED:
        return f"a combination of {len(terms)} columns"
    first, *others = terms
    return " ".join([first.removeprefix("+"), *(f"{term[0]} {term[1:]}" for term in others)])
