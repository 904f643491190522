"""Prepares the regressors, so that each row covers the same period as the value that it explains."""

from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.selection import Column
from stablefit.data.prepare.joining import Joined
from stablefit.data.prepare.prices import FEW_BAD_PRICES, Levels, evidence_of_prices, transformed
from stablefit.data.quality.checks import Evidence, is_constant, price_evidence
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.raw_table import abridged, counted
from stablefit.data.table.returns import TRANSFORMS
from stablefit.data.time.progressions import is_monotone, is_whole
from stablefit.errors import InputError

_DUMMY_LEVELS = 3
_LEAST_TRADED_SHARE = 0.5


@dataclass(frozen=True)
class Regressors:
    values: Array
    remark: str
    warnings: tuple[str, ...]
    prices: tuple[int, ...]
    """The positions of those that were turned into returns."""
    has_trend: bool
    """Whether a slowly moving regressor was left as given beside returns. It may have been meant to explain levels."""
    matched: Array
    """False for a return that spans several periods of a regressor that is itself a return or a change."""


def prepare_regressors(levels: Levels, returns: str, joined: Joined) -> Regressors:
    """Prices are transformed like the response. Anything else is kept, on the date of each return."""
    first = 0 if returns == "none" else 1
    prepared = levels.values[first:].copy()
    prices = []
    remarks = []
    warnings = []
    has_trend = False
    matched = np.ones(len(prepared), bool)
    for position, (column, name) in enumerate(zip(levels.columns, levels.names, strict=True)):
        values = levels.values[:, position]
        if is_constant(values[first:]):
            raise InputError(
                f"{levels.source}: the regressor {name} is constant at {values[-1]:g}, so its slope cannot be told "
                "from the location δ. Leave out that --regressor."
            )
        is_price = _is_price_regressor(column, values, levels.is_dated, returns)
        if is_price and returns != "none":
            alone = Levels(levels.source, [column], values[:, None], levels.is_dated, levels.place)
            prepared[:, position] = transformed(alone, returns)[:, 0]
            remarks.append(f"{name!r} as {TRANSFORMS[returns]}, as it looks like prices")
            prices.append(position)
            continue
        remarks.append(f"{name!r} as given")
        if is_price:
            warnings.append(
                f"The regressor {name} wanders like prices, and was used as given, like the values fitted. "
                "If those are returns, give the regressor's returns too."
            )
        if returns == "none":
            continue
        if _is_price_regressor(column, values, levels.is_dated, "diff"):
            warnings.append(
                f"The regressor {name} wanders like a price, but is often zero or negative and so has no "
                f"{TRANSFORMS[returns]}. Its level was used. If its changes were meant, give those in its place."
            )
        if price_evidence(values, dated=False) is Evidence.CERTAIN:
            has_trend = True
        elif not _is_dummy(values):
            matched &= _periods_spanned(column, joined) <= 1
            if matched.sum() < max(MIN_POINTS, len(matched) / 2):
                raise InputError(
                    f"{levels.source}: most {TRANSFORMS[returns]} span several values of the regressor {name}. "
                    "Give it one value for each return's whole period, or give its prices."
                )
    remark = _remark(remarks, unmatched=int(np.count_nonzero(~matched)))
    return Regressors(prepared, remark, tuple(warnings), tuple(prices), has_trend, matched)


def traded_regressors(levels: Levels, returns: str) -> list[Column]:
    """Those that are turned into returns, and can be halted as the response can."""
    if returns == "none":
        return []
    return [
        column
        for column, values in zip(levels.columns, levels.values.T, strict=True)
        if _is_price_regressor(column, values, levels.is_dated, returns) and is_traded(values[1:] != values[:-1])
    ]


def is_traded(has_moved: Array) -> bool:
    """A traded price moves in most periods. A rate that is set in steps does not, and its pauses are not halts."""
    return bool(has_moved.mean() > _LEAST_TRADED_SHARE)


def _periods_spanned(column: Column, joined: Joined) -> Array:
    """From each row that was kept to the next, the number of periods in which the column has a value."""
    (part,) = (part for part in joined.parts if part.variables.part is column.part)
    values = part.variables.levels[:, list(part.variables.columns).index(column)]
    periods = np.arange(len(values)) if part.times is None else part.times.keys
    with_a_value = np.unique(periods[~np.isnan(values)])
    return np.diff(np.searchsorted(with_a_value, part.pick(periods)))


def _remark(treatments: list[str], unmatched: int) -> str:
    if not treatments:
        return ""
    plural = "s" if len(treatments) > 1 else ""
    remark = f"regressor{plural} {abridged(treatments)}"
    if unmatched:
        remark += f"; {counted(unmatched, 'bridged return')} left out, for spanning several values of a regressor"
    return remark


def _is_dummy(values: Array) -> bool:
    return len(np.unique(values)) <= _DUMMY_LEVELS


def _is_price_regressor(column: Column, values: Array, is_dated: bool, returns: str) -> bool:
    """Whether it holds prices. Trends, dummies and month numbers are ruled out first, since they too change slowly."""
    is_counter = is_whole(values) and 0 <= values.min() <= 1
    if is_monotone(values) or is_counter or _is_dummy(values):
        return False
    if returns != "diff" and np.mean(values <= 0) >= FEW_BAD_PRICES:
        return False
    evidence = evidence_of_prices(column, values, is_dated or returns != "none")
    return evidence in (Evidence.CERTAIN, Evidence.LIKELY)
