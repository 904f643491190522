"""Helpers that all table formats share: making text safe to print, and splitting columns to fit a width."""

from stablefit.reporting.tables.entries import GAP

GAPS_NOTE = f"{GAP} marks a missing run. To fill the gaps, add --run, or run:"


def printable(text: str) -> str:
    """Replace unprintable characters by <U+XXXX>, since a user's names may hold line breaks or control codes."""
    return "".join(mark if mark.isprintable() else f"<U+{ord(mark):04X}>" for mark in text)


def column_widths(lines: list[list[str]]) -> list[int]:
    return [max(map(len, column)) for column in zip(*lines, strict=True)]


def column_blocks(widths: list[int], gap: int, room: int) -> list[range]:
    """Split the columns into consecutive ranges that each fit in `room`. A wider column gets a range to itself."""
    starts = [0]
    used = 0
    for column, width in enumerate(widths):
        if used and used + width + gap > room:
            starts.append(column)
            used = 0
        used += width + gap
    return [range(start, stop) for start, stop in zip(starts, [*starts[1:], len(widths)], strict=True)]
