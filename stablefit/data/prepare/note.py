"""The line that tells the user what was read, and what was guessed."""

from collections.abc import Sequence

import numpy as np

from stablefit.data.layout.selection import Column, Selection
from stablefit.data.prepare.joining import Joined
from stablefit.data.prepare.ordering import Ordered
from stablefit.data.table.raw_table import abridged, counted, listed, shorten

_NAMED = 20  # The most columns, or remarks about them, that are listed. The note must stay one line.


def write_note(
    source: str, selection: Selection, joined: Joined, returns: str, times_matter: bool, endings: Sequence[str]
) -> str:
    """A guess at the column of times is mentioned only if `times_matter`. Otherwise that column is called ignored."""
    parts = joined.parts
    ignored = [column for column in selection.ignored if not (times_matter and _holds_times(column))]
    of_values = list(dict.fromkeys(remark for part in parts for remark in part.variables.remarks))
    clauses = [
        _describe_columns(selection.responses, ignored),
        *selection.remarks,
        _describe_rows(joined, returns),
        *(remark for part in parts for remark in part.variables.part.table.remarks),
        abridged(of_values, _NAMED),
        *(part.times.guess for part in parts if part.times and times_matter),
        *(part.reordering for part in parts),
        *(_describe_events(part) for part in parts),
        *joined.remarks,
        *endings,
    ]
    return f"{source}: {'; '.join(dict.fromkeys(filter(None, clauses)))}"


def _holds_times(column: Column) -> bool:
    return column.part.times is not None and column.position in column.part.times.columns


def _describe_columns(chosen: Sequence[Column], ignored: Sequence[Column]) -> str:
    titles = [repr(shorten(column.name)) if column.name else str(column.position + 1) for column in chosen]
    text = f"column{'s' * (len(chosen) > 1)} {abridged(titles, _NAMED)}"
    renamed = [column.part.table.name(column.position) for column in chosen if column.name != column.heading]
    if renamed:
        text += f", from {listed(list(dict.fromkeys(renamed)))}"
    if ignored:
        text += f" ({listed(list(dict.fromkeys(column.label for column in ignored)))} ignored)"
    return text


def _describe_rows(joined: Joined, returns: str) -> str:
    read = sum(len(part.variables.levels) for part in joined.parts)
    missing = sum(part.missing for part in joined.parts)
    repeated = sum(part.repeated for part in joined.parts)
    bridged = "" if returns == "none" else ", bridged"
    reasons = []
    if missing:
        reasons.append(f"{missing:,} missing{bridged}")
    if repeated:
        reasons.append(f"{counted(repeated, 'repeated date')} collapsed")
    if joined.unmatched:
        reasons.append(f"{joined.unmatched:,} unmatched{bridged}")
    if joined.unchanged:
        reasons.append(f"{joined.unchanged:,} unchanged{bridged}")
    dropped = missing + repeated + joined.unmatched + joined.unchanged
    detail = f" ({' and '.join(reasons)})" if reasons else ""
    return f"{counted(read, 'row')} read, {dropped:,} dropped{detail}"


def _describe_events(part: Ordered) -> str:
    if part.clash is None or part.times is None or (part.times.guess and not part.reordering):
        return ""
    dates = len(np.unique(part.pick(part.times.keys)))
    return f"taken as separate events, on {counted(dates, 'date')}"
