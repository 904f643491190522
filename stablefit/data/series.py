"""From a table to observations: choose, parse, order, bridge, transform and check."""

import re
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data import checks
from stablefit.data.columns import (
    choose_error,
    classify,
    default_columns,
    fold,
    is_price_name,
    listing,
    requested_columns,
)
from stablefit.data.dates import Dates, parse_dates
from stablefit.data.limits import MIN_POINTS
from stablefit.data.numbers import decide_decimal, parse_numbers
from stablefit.data.observations import Observations
from stablefit.data.options import ReadOptions
from stablefit.data.returns import TRANSFORMS, to_returns
from stablefit.data.table import Table, counted, shorten
from stablefit.errors import InputError

_RETURN_NAME = re.compile(r"\b((log ?)?ret(urns?)?|change|chg|diff|pnl|rendite)\b")
_JUMP = 50  # A hundredfold change of units, with room for a real move on the same day.


def with_all_warnings(data: Observations) -> Observations:
    return replace(data, warnings=data.warnings + data.autocorrelation_warnings, autocorrelation_warnings=())


def observe(table: Table, options: ReadOptions) -> Observations:
    kinds = classify(table)
    requests = options.columns
    returns = options.returns
    decimal = options.decimal
    regressors = requested_columns(table, kinds, options.regressors) if options.regressors else []
    chosen, ignored = (
        (requested_columns(table, kinds, requests), []) if requests else default_columns(table, kinds, returns)
    )
    chosen = [column for column in chosen if column not in regressors]
    names = [shorten(table.name(column)) for column in chosen]
    decimal = decimal or decide_decimal(table, chosen, [i for i, kind in enumerate(kinds) if kind == "number"])
    levels = _matrix(table, chosen + regressors, decimal)
    dates = _dates(table, kinds, chosen, decimal, options.date_order)

    rows, dropped, reordering = _usable_rows(table, levels, dates)
    if not requests and len(chosen) > 1:
        fullest = (~np.isnan(levels)).sum(axis=0).max() if rows is not None else 0
        if 2 * (table.rows - dropped["missing"]) < fullest:
            raise choose_error(table, chosen, "has a gap in one column or another on most rows")
    if rows is not None:
        levels = levels[rows]
    explanatory = levels[:, len(chosen) :]
    levels = levels[:, : len(chosen)]

    def place(position: int) -> str:
        row = position if rows is None else int(rows[position])
        return f"{dates.label(row)} ({table.locate(row)})" if dates else table.locate(row)

    _refuse_short(table, len(levels), dropped["missing"], "values")
    checks.refuse_constant(table.source, names, levels)
    inferred, warnings = returns is None, list[str | None]()
    if returns is None:
        returns, warnings = _infer_transform(table, chosen, levels, dates is not None)
    values = _transformed(table.source, names, levels, returns, place)
    _refuse_short(table, len(values), dropped["missing"], TRANSFORMS[returns])
    warnings += checks.check_copies(table.source, names, values)
    for name, level, value in zip(names, levels.T, values.T, strict=True):
        if returns in ("log", "simple") or (returns == "diff" and dates):
            warnings.append(_jump_warning(name, level, place))
        elif returns == "none":
            warnings.append(checks.outlier_warning(name, value, place))
        warnings.append(checks.ties_warning(name, value, returns))
    dependence = map(checks.dependence_warning, names, values.T)
    first = len(levels) - len(values)
    calendar = dates.keys[rows][first:] if dates and dates.keys.dtype.kind == "M" else None

    parts = [
        _describe_columns(table, chosen) + (f" ({listing(table, ignored)} ignored)" if ignored else ""),
        _describe_rows(table.rows, dropped, returns),
        *table.remarks,
        *(["decimal commas"] if decimal == "comma" else []),
        *reordering,
        TRANSFORMS[returns] + (", as the values look like prices" if inferred and returns == "log" else ""),
    ]
    note = f"{table.source}: {'; '.join(parts)}; n = {len(values):,}"
    return Observations(
        values,
        tuple(map(table.name, chosen)),
        note,
        tuple(filter(None, warnings)),
        returns,
        calendar,
        explanatory[first:],
        tuple(map(table.name, regressors)),
        autocorrelation_warnings=tuple(filter(None, dependence)),
    )


def _matrix(table: Table, chosen: list[int], decimal: str) -> Array:
    parsed = [parse_numbers(table, column, decimal) for column in chosen]
    if len(parsed) == 1:
        return parsed[0][:, None]
    if isinstance(table.cells, np.ndarray) and table.cells.dtype.kind == "f" and chosen == [*range(len(table.cells))]:
        return table.cells.T
    return np.column_stack(parsed)


def _dates(table: Table, kinds: list[str], chosen: list[int], decimal: str, order: str | None) -> Dates | None:
    if "date" in kinds:
        return parse_dates(table, kinds.index("date"), kinds.index("clock") if "clock" in kinds else None, order)
    if "serial" in kinds and (column := kinds.index("serial")) not in chosen:
        if "clock" in kinds:
            return parse_dates(table, column, kinds.index("clock"), order)
        return Dates(parse_numbers(table, column, decimal), table.cells[column])
    return None


def _usable_rows(table: Table, levels: Array, dates: Dates | None) -> tuple[Array | None, dict[str, int], list[str]]:
    """The complete rows, oldest first and each date once (None for all, as they are), and what that took."""
    gaps = np.isnan(levels).any(axis=1)
    dropped = {"missing": int(np.count_nonzero(gaps)), "repeated": 0}
    if dates is None:
        return (np.flatnonzero(~gaps) if dropped["missing"] else None), dropped, []
    rows = np.flatnonzero(~gaps)
    keys = dates.keys[rows]
    if (undated := np.isnan(keys)).any():
        where = table.locate(int(rows[undated.argmax()]))
        raise InputError(f"{table.source}, {where}: a value has no date. Add the date, or remove the row.")
    reordering = []
    if (keys[1:] < keys[:-1]).any():
        reordering = ["reversed to oldest first" if (keys[1:] <= keys[:-1]).all() else "sorted by date, oldest first"]
        order = np.argsort(keys, kind="stable")
        rows, keys = rows[order], keys[order]
    repeats = np.flatnonzero(keys[1:] == keys[:-1]) + 1
    conflicts = repeats[(levels[rows[repeats]] != levels[rows[repeats - 1]]).any(axis=1)]
    if len(conflicts):
        first, second = int(rows[conflicts[0] - 1]), int(rows[conflicts[0]])
        raise InputError(
            f"{table.source}: the date {dates.label(first)} appears twice with different values, on "
            f"{table.locate(first)} and {table.locate(second)}. Keep one row a date, and one column a series."
        )
    dropped["repeated"] = len(repeats)
    return np.delete(rows, repeats), dropped, reordering


def _refuse_short(table: Table, count: int, missing: int, what: str) -> None:
    if count < MIN_POINTS:
        gaps = f", after dropping {counted(missing, 'row')} with missing values" if missing else ""
        raise InputError(
            f"{table.source} has too few {what} to fit: {count}{gaps}. Give at least {MIN_POINTS}, one to a row."
        )


def _infer_transform(table: Table, chosen: list[int], levels: Array, dated: bool) -> tuple[str, list[str | None]]:
    evidence = {
        column: _price_evidence(table.names[column], values, dated)
        for column, values in zip(chosen, levels.T, strict=True)
    }
    prices = [column for column in chosen if evidence[column] in ("certain", "likely")]
    doubtful = [column for column in chosen if evidence[column] in ("likely", "possible")]
    doubt = f"There are too few values to be sure whether {listing(table, doubtful)} holds prices."
    if not prices:
        return "none", [f"{doubt} It was fitted as given. For prices, pass --returns log."] if doubtful else []
    if not dated:
        raise InputError(
            f"{table.source}: the values of {listing(table, prices)} wander like prices, each close to the one before, "
            "and have no dates. Pass --returns log if they are prices, oldest first, or --returns none to fit them "
            "as they are."
        )
    if "none" in evidence.values():
        cause = f"mixes prices ({listing(table, prices)}) with other values, and one --returns applies to all"
        raise choose_error(table, chosen, cause)
    if "certain" in evidence.values():
        return "log", []
    return "log", [f"{doubt} Its log returns were fitted. For values that are not prices, pass --returns none."]


def _price_evidence(name: str, values: Array, dated: bool) -> str:
    """Beside dates, a column's name can settle what its values leave open."""
    if dated and _RETURN_NAME.search(fold(name)) and values.min() <= 0:
        return "none"
    if dated and is_price_name(name) and checks.moves_in_small_steps(values):
        return "certain"
    return checks.price_evidence(values, dated)


def _transformed(source: str, names: list[str], levels: Array, returns: str, place: Callable[[int], str]) -> Array:
    if returns == "none":
        return levels
    if returns != "diff" and levels.min() <= 0:
        row, column = np.argwhere(levels <= 0)[0]
        raise InputError(
            f"{source}: {names[column]} is {levels[row, column]:g} on {place(row)}, and {TRANSFORMS[returns]} need "
            "prices above zero. Pass --returns diff for differences, or --returns none if these are already returns."
        )
    values = to_returns(levels, returns)
    if not np.isfinite(values).all():
        row, column = np.argwhere(~np.isfinite(values))[0]
        raise InputError(f"{source}: the change in {names[column]} on {place(row + 1)} overflows. Correct that value.")
    checks.refuse_constant(source, [f"the change in {name}" for name in names], values, tolerance=1e-9)
    return values


def _jump_warning(name: str, levels: Array, place: Callable[[int], str]) -> str | None:
    if levels.min() <= 0:
        return None
    jumps = np.flatnonzero((levels[1:] / _JUMP > levels[:-1]) | (levels[:-1] / _JUMP > levels[1:])) + 1
    if not len(jumps):
        return None
    row = int(jumps[0])
    others = f", and {counted(len(jumps) - 1, 'more time')}" if len(jumps) > 1 else ""
    return (
        f"{name} jumps from {levels[row - 1]:g} to {levels[row]:g} on {place(row)}{others}. It was fitted as given. "
        "If that is a change of units, a split or a typing error, correct it: it biases α downwards."
    )


def _describe_columns(table: Table, chosen: list[int]) -> str:
    titles = (repr(shorten(table.names[column])) if table.names[column] else str(column + 1) for column in chosen)
    return f"column{'s' * (len(chosen) > 1)} {', '.join(titles)}"


def _describe_rows(read: int, dropped: dict[str, int], returns: str) -> str:
    reasons = []
    if dropped["missing"]:
        reasons.append(f"{dropped['missing']:,} missing" + (", bridged" if returns != "none" else ""))
    if dropped["repeated"]:
        reasons.append(f"{counted(dropped['repeated'], 'repeated date')} collapsed")
    detail = f" ({' and '.join(reasons)})" if reasons else ""
    return f"{counted(read, 'row')} read, {sum(dropped.values()):,} dropped{detail}"
