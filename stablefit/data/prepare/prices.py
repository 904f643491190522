"""Decides whether values are prices, and takes their returns."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.selection import Column
from stablefit.data.quality.checks import Evidence, Place, moves_in_small_steps, price_evidence, refuse_constant
from stablefit.data.table.names import choose_error, fold, is_price_name
from stablefit.data.table.raw_table import listed, shorten
from stablefit.data.table.returns import TRANSFORMS, to_returns
from stablefit.data.time.progressions import is_sorted_sample
from stablefit.errors import InputError

_RETURN_NAME = re.compile(r"\b((log ?)?ret(urns?)?|change|chg|diff|pnl|rendite)\b")
_ARITHMETIC = 1e-9  # Changes that agree this closely differ only by rounding.
_BAD_PRICES_NAMED = 3
FEW_BAD_PRICES = 0.05  # A column with a larger share of values at or below zero holds returns or spreads, not prices.


@dataclass(frozen=True)
class Levels:
    """Aligned values, oldest first, before any transform."""

    source: str
    columns: Sequence[Column]
    values: Array
    is_dated: bool
    place: Place

    @property
    def names(self) -> list[str]:
        return [shorten(column.label) for column in self.columns]


@dataclass(frozen=True)
class Corrected:
    """Levels after a correction, with remarks for the note on what was done, and warnings of what could not be."""

    levels: Levels
    remarks: Sequence[str] = ()
    warnings: Sequence[str] = ()
    weekend_columns: Sequence[int] = ()
    """Those whose returns were summed over weekends."""


def evidence_of_prices(column: Column, values: Array, is_dated: bool) -> Evidence:
    """Judged from the values. In a dated table, a heading such as Close or Return can settle the question."""
    if column.part.table.is_recording:
        return Evidence.NONE
    if is_dated and _RETURN_NAME.search(fold(column.heading)) and values.min() <= 0:
        return Evidence.NONE
    if is_dated and is_price_name(column.heading) and moves_in_small_steps(values):
        return Evidence.CERTAIN
    return price_evidence(values, is_dated)


def infer_transform(levels: Levels) -> tuple[str, str | None]:
    """The transform, and a warning if there are too few values to be sure of it."""
    if not levels.is_dated and is_sorted_sample(levels.values):
        return "none", None
    columns = zip(levels.columns, levels.values.T, strict=True)
    evidence = [evidence_of_prices(column, values, levels.is_dated) for column, values in columns]

    def having(*grades: Evidence) -> str:
        return listed([name for name, grade in zip(levels.names, evidence, strict=True) if grade in grades])

    prices = having(Evidence.CERTAIN, Evidence.LIKELY)
    doubtful = having(Evidence.LIKELY, Evidence.POSSIBLE)
    doubt = f"There are too few values to be sure whether {doubtful} holds prices."
    if not prices:
        return "none", f"{doubt} It was fitted as given. For prices, pass --returns log." if doubtful else None
    if not levels.is_dated:
        raise InputError(
            f"{levels.source}: the values of {prices} wander like prices, each close to the one before, "
            "and have no dates. Pass --returns log if they are prices, oldest first, or --returns none to fit them "
            "as they are. If a column holds their times, name it with --date."
        )
    if Evidence.NONE in evidence:
        cause = f"mixes prices ({prices}) with other values, and one --returns applies to all"
        raise choose_error(levels.source, levels.names, cause)
    if Evidence.CERTAIN in evidence:
        return "log", None
    return "log", f"{doubt} Its log returns were fitted. For values that are not prices, pass --returns none."


def transformed(levels: Levels, returns: str) -> Array:
    if returns == "none":
        return levels.values
    if returns != "diff" and levels.values.min() <= 0:
        raise _bad_prices_error(levels, returns)
    values = to_returns(levels.values, returns)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(
            f"{levels.source}: the change in {levels.names[column]} on {levels.place(row + 1)} overflows. "
            "Correct that value."
        )
    refuse_constant(levels.source, [f"the change in {name}" for name in levels.names], values, _ARITHMETIC)
    return values


def _bad_prices_error(levels: Levels, returns: str) -> InputError:
    column = int(np.argwhere(levels.values <= 0)[0, 1])
    values = levels.values[:, column]
    rows = np.flatnonzero(values <= 0)
    examples = ", ".join(f"{values[row]:g} on {levels.place(row)}" for row in rows[:_BAD_PRICES_NAMED].tolist())
    fact = f"{levels.names[column]} is {examples}"
    if len(rows) > 1:
        more = " and more" if len(rows) > _BAD_PRICES_NAMED else ""
        fact = f"{levels.names[column]} has {len(rows):,} values at or below zero: {examples}{more}"

    remedy = "Pass --returns none if these are already returns, or --returns diff for differences."
    if price_evidence(values, levels.is_dated) is not Evidence.NONE or len(rows) < FEW_BAD_PRICES * len(values):
        codes = np.unique(values[rows])
        flags = " ".join(f"--missing={code:g}" for code in codes) if len(codes) <= _BAD_PRICES_NAMED else "--missing"
        remedy = f"Pass {flags} to drop what marks a missing price, or --returns diff if the prices are real."
    return InputError(f"{levels.source}: {fact}, and {TRANSFORMS[returns]} need prices above zero. {remedy}")
