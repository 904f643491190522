"""Turns the chosen columns into the observations that every model fits.

1. Parse the numbers, drop incomplete rows, sort by time, and join the sources on their dates.
2. Decide whether the values are prices.
3. Drop halts and holidays. Adjust prices for listed splits, or sum returns over weekends.
4. Take returns, prepare the regressors, and drop overnight returns if asked.
5. Write the note on what was done, and the warnings of whatever remains doubtful.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from stablefit.arrays import Array
from stablefit.data.layout.selection import Column, Selection, source_of
from stablefit.data.observations import Observations, Treatment
from stablefit.data.prepare.calendars import early_end_warning, summed_over_weekends
from stablefit.data.prepare.ending import last_row_kept, with_ending
from stablefit.data.prepare.events import are_events
from stablefit.data.prepare.groups import mixed_groups_warning
from stablefit.data.prepare.joining import Joined, join
from stablefit.data.prepare.marked_splits import adjusted_for_splits
from stablefit.data.prepare.note import write_note
from stablefit.data.prepare.ordering import Ordered, order_rows, stray_date_warning
from stablefit.data.prepare.overnight import treat_nights
from stablefit.data.prepare.prices import Corrected, Levels, infer_transform, transformed
from stablefit.data.prepare.regressors import Regressors, prepare_regressors, traded_regressors
from stablefit.data.prepare.variables import Variables, parse_variables
from stablefit.data.quality import checks
from stablefit.data.quality.copies import check_copies
from stablefit.data.quality.repeat_warnings import repeat_warnings
from stablefit.data.quality.repeats import Repeats, find_repeats
from stablefit.data.quality.splits import split_warning
from stablefit.data.table.cells import Kind, sample
from stablefit.data.table.limits import MIN_POINTS
from stablefit.data.table.names import choose_error, is_price_name
from stablefit.data.table.raw_table import counted, listed, shorten
from stablefit.data.table.read_options import NONE, ReadOptions
from stablefit.data.table.returns import TRANSFORMS
from stablefit.data.time.progressions import direction
from stablefit.errors import InputError

# Gaps in this share of the rows bias an autoregressive term by about as small a share.
_HARMLESS_GAPS = 0.005


def observe(selection: Selection, options: ReadOptions) -> Observations:
    parsed = parse_variables(selection.responses + selection.regressors, options)
    complete = join([_ordered(variables, selection, options) for variables in parsed])
    source = source_of([variables.part for variables in parsed])
    missing = sum(part.missing for part in complete.parts)
    levels = levels_of(source, complete, selection.responses)
    _refuse_short(source, len(levels.values), "values", missing)
    checks.refuse_constant(source, levels.names, levels.values)

    has_events = are_events(complete.parts[0], levels, options)
    returns, doubt = _transform(levels, options, has_events)
    is_inferred = options.returns is None and returns != "none"
    times_matter = is_inferred or _times_matter(complete)
    ignores_times = not times_matter and _has_guessed_times(complete)
    if ignores_times:
        levels = _undated(levels, complete)

    # A regressor that is a price can be halted too, and its zero returns would then blur its slope.
    if prices := traded_regressors(levels_of(source, complete, selection.regressors), returns):
        traded = replace(levels_of(source, complete, [*selection.responses, *prices]), place=levels.place)
    else:
        traded = levels
    joined, repeats, repeats_found = _without_repeats(complete, traded, returns, keep=NONE in options.missing)
    if joined.unchanged:
        levels = levels_of(source, joined, selection.responses)
        levels = _undated(levels, joined) if ignores_times else levels
        _refuse_short(source, len(levels.values), "values", missing, joined.unchanged)
        checks.refuse_constant(source, levels.names, levels.values)
    fitted = _corrected(levels, joined, returns)
    values = transformed(fitted.levels, returns)
    explanatory = _corrected(levels_of(source, joined, selection.regressors), joined, returns)
    regressors = prepare_regressors(explanatory.levels, returns, joined)
    nights = treat_nights(source, values, joined.calendar, drop=options.overnight == "drop")
    kept = regressors.matched & nights.kept
    _refuse_short(source, int(np.count_nonzero(kept)), TRANSFORMS[returns], missing, joined.unchanged)

    is_guess = is_inferred and not any(is_price_name(column.heading) for column in levels.columns)
    autocorrelation = checks.autocorrelation_warning(levels.names, values)
    warnings = [
        doubt,
        *(warning for variables in parsed for warning in variables.warnings),
        *map(stray_date_warning, joined.parts),
        *joined.warnings,
        early_end_warning(complete),
        *repeats_found,
        *fitted.warnings,
        nights.warning,
        _countdown_warning(selection.ignored, returns),
        *_value_warnings(fitted.levels, values, returns, joined),
        mixed_groups_warning(joined.parts[0], values[:, 0]),
        *regressors.warnings,
        _guessed_prices_warning("slopes") if is_guess and regressors.has_trend else None,
    ]
    endings = [
        *fitted.remarks,
        *explanatory.remarks,
        TRANSFORMS[returns] + (", as the values look like prices" if is_inferred else ""),
        nights.remark,
        regressors.remark,
        f"n = {np.count_nonzero(kept):,}",
    ]
    observations = Observations(
        values,
        columns=tuple(column.label for column in selection.responses),
        note=write_note(source, selection, joined, returns, times_matter, endings),
        warnings=tuple(filter(None, warnings)),
        returns=returns,
        dates=_dates_of(values, joined),
        regressors=regressors.values,
        regressor_names=tuple(column.label for column in selection.regressors),
        shared_dates=has_events,
        autocorrelation_warnings=(autocorrelation,) if autocorrelation else (),
        lag_warnings=tuple(_lag_warnings(levels, returns, is_guess and not regressors.has_trend, missing)),
        treatment=_treatment(parsed, repeats, fitted, explanatory, regressors),
    )
    if not kept.all():
        observations = observations[kept]
    trailing = int(kept[::-1].argmax())  # How many rows were left out after the last one that was kept.
    if not regressors.matched[len(kept) - trailing :].all():
        return observations
    given = levels_of(source, complete, selection.responses + selection.regressors).values
    return with_ending(observations, given, complete.calendar, last_row_kept(complete, joined, trailing))


def _treatment(
    parsed: Sequence[Variables], repeats: Repeats, fitted: Corrected, explanatory: Corrected, regressors: Regressors
) -> Treatment:
    count = len(fitted.levels.columns)
    return Treatment(
        price_regressors=regressors.prices if explanatory.levels.columns else None,
        missing_codes=tuple(sorted({code for variables in parsed for code in variables.codes})),
        holiday_columns=repeats.holiday_columns,
        weekend_columns=(*fitted.weekend_columns, *(count + position for position in explanatory.weekend_columns)),
    )


def _dates_of(values: Array, joined: Joined) -> Array | None:
    """A return has the date of its later price."""
    return None if joined.calendar is None else joined.calendar[-len(values) :]


def _undated(levels: Levels, joined: Joined) -> Levels:
    return replace(levels, is_dated=False, place=_place(joined.parts[0], with_date=False))


def _without_repeats(joined: Joined, levels: Levels, returns: str, keep: bool) -> tuple[Joined, Repeats, list[str]]:
    """Halts and holidays become gaps, so the next return spans them. The warnings name them even if they are kept."""
    values = transformed(levels, returns)
    dates = _dates_of(values, joined)
    first = len(levels.values) - len(values)  # The first price has no return.
    repeats = find_repeats(values, dates, are_changes=returns != "none")
    warnings = list(repeat_warnings(repeats, levels.names, dates, lambda row: levels.place(row + first), keep))
    if keep or not warnings:
        return joined, repeats, warnings
    return joined.without_unchanged(np.flatnonzero(repeats.rows) + first), repeats, warnings


def _corrected(levels: Levels, joined: Joined, returns: str) -> Corrected:
    """Prices are adjusted for listed splits. Returns that came ready made are summed over weekends."""
    return summed_over_weekends(levels, joined) if returns == "none" else adjusted_for_splits(levels, joined)


def _lag_warnings(levels: Levels, returns: str, is_guess: bool, missing: int) -> Iterator[str]:
    if returns == "none" and missing > _HARMLESS_GAPS * len(levels.values):
        yield (
            f"{counted(missing, 'row')} with missing values were dropped. Where they lay inside the series, the rows "
            "on either side count as neighbours, which biases the ar terms. Fit a stretch without gaps."
        )
    if is_guess:
        yield _guessed_prices_warning("ar terms")


def _guessed_prices_warning(terms: str) -> str:
    """A trend or a slow signal can pass for prices, yet its lags or regressors were meant for the values as given."""
    return (
        f"The values wander like prices, so the {terms} are those of their log returns. "
        "For a signal that is to be fitted as it is, pass --returns none."
    )


def _transform(levels: Levels, options: ReadOptions, has_events: bool) -> tuple[str, str | None]:
    """The transform, and a warning if it was guessed from too few values."""
    if options.returns is not None:
        return options.returns, None
    return ("none", None) if has_events else infer_transform(levels)


def _ordered(variables: Variables, selection: Selection, options: ReadOptions) -> Ordered:
    times = variables.part.times
    fitted = {column.position for column in selection.responses if column.part is variables.part}
    if times and fitted & set(times.columns):
        times = None  # The user wants these numbers fitted, so they are not times.
    ordered = order_rows(variables, times)
    if len(variables.columns) > 1 and ordered.missing:
        _refuse_scattered_gaps(ordered, are_named=bool(options.columns))
    return ordered


def _refuse_scattered_gaps(ordered: Ordered, are_named: bool) -> None:
    variables = ordered.variables
    source = variables.part.table.source
    names = [column.label for column in variables.columns]
    filled = (~np.isnan(variables.levels)).sum(axis=0)
    complete = len(variables.levels) - ordered.missing
    if not complete and ordered.times and filled.min() >= MIN_POINTS:
        raise InputError(
            f"{source}: the columns {listed(names)} never share a time, as when each market stamps its rows in its own "
            "time zone. Write each row's local date without a time, and keep one row a date; or fit one column, "
            "with --column."
        )
    if not are_named and 2 * complete < filled.max():
        raise choose_error(source, names, "has a gap in one column or another on most rows")


def levels_of(source: str, joined: Joined, columns: Sequence[Column]) -> Levels:
    first = joined.parts[0]
    if first.variables.columns == columns:
        values = first.levels
    else:
        by_column = {
            column: values
            for part in joined.parts
            for column, values in zip(part.variables.columns, part.variables.levels.T, strict=True)
        }
        rows = {part.variables.part: part for part in joined.parts}
        values = np.empty((first.size, len(columns)))
        for position, column in enumerate(columns):
            values[:, position] = rows[column.part].pick(by_column[column])
    is_dated = first.times is not None and not first.times.is_elapsed
    return Levels(source, columns, values, is_dated, _place(first, with_line=len(joined.parts) == 1))


def _place(part: Ordered, with_date: bool = True, with_line: bool = True) -> checks.Place:
    def place(position: int) -> str:
        row = part.row(position)
        line = part.variables.part.table.locate(row)
        if part.times is None or not with_date:
            return line
        return f"{part.times.label(row)} ({line})" if with_line else part.times.label(row)

    return place


def _refuse_short(source: str, count: int, what: str, missing: int, unchanged: int = 0) -> None:
    if count >= MIN_POINTS:
        return
    dropped = [f"{counted(missing, 'row')} with missing values"] if missing else []
    if unchanged:
        dropped.append(f"{counted(unchanged, 'unchanged row')} (--missing none keeps those)")
    gaps = f", after dropping {' and '.join(dropped)}" if dropped else ""
    remedy = f"Give at least {MIN_POINTS}, one to a row; if the observations run across, transpose the table."
    raise InputError(f"{source} has too few {what} to fit: {count}{gaps}. {remedy}")


def _has_guessed_times(joined: Joined) -> bool:
    return any(part.times and part.times.guess for part in joined.parts)


def _times_matter(joined: Joined) -> bool:
    """Whether the times were used to sort, join or collapse any rows."""
    return len(joined.parts) > 1 or any(part.reordering or part.repeated for part in joined.parts)


def _countdown_warning(ignored: Sequence[Column], returns: str) -> str | None:
    """An ignored column that counts down may be the time. If it is, the rows run newest first."""
    if returns == "none":
        return None
    for column in ignored:
        part = column.part
        if part.times or part.kinds[column.position] is not Kind.NUMBER:
            continue
        if direction(sample(part.table, column.position)) < 0:
            return (
                f"{shorten(column.label)} counts down, yet the first row was taken as the oldest. If it is the newest, "
                f"every return has the wrong sign: pass --date {column.position + 1}."
            )
    return None


def _value_warnings(levels: Levels, values: Array, returns: str, joined: Joined) -> list[str | None]:
    are_prices = returns in ("log", "simple")
    warnings: list[str | None] = [
        *check_copies(levels.source, levels.names, values, levels.values if are_prices else None)
    ]
    spans = joined.parts[0].spans if are_prices else None
    for name, level, value in zip(levels.names, levels.values.T, values.T, strict=True):
        if are_prices or (returns == "diff" and levels.is_dated):
            warnings.append(checks.jump_warning(name, level, levels.place))
            warnings.append(split_warning(name, level, spans, levels.place) if spans is not None else None)
        elif returns == "none":
            warnings.append(checks.outlier_warning(name, value, levels.place))
    warnings.append(checks.ties_warning(levels.names, values, _dates_of(values, joined), returns))
    return warnings
