"""Renders tables as plain text, Markdown and CSV. `FORMATS` lists these renderers and the one for LaTeX."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from stablefit.data.table.names import spreadsheet_safe
from stablefit.reporting.tables.entries import Cell, Table, TableSection
from stablefit.reporting.tables.latex import as_latex
from stablefit.reporting.tables.layout import GAPS_NOTE, column_blocks, column_widths, printable

WIDTH = 80

_WIDEST_GAP = 3
_INDENT = "    "
_CONTINUED = " \\"
CSV_HEADER = (
    *("table", "panel", "group", "row", "column", "quantity"),
    *("value", "replicate_sd", "posterior_sd", "standard_error"),
    *("run", "status", "epsilon", "folder"),
)


def as_text(tables: Sequence[Table]) -> str:
    pages = []
    for table in tables:
        lines = _wrapped(table.caption)
        lines += [line for panel in table.panels for line in _text_panel(panel)]
        lines.append("")
        lines += [line for note in table.notes for line in _wrapped(note)]
        if table.commands:
            lines += [GAPS_NOTE, *(line for command in table.commands for line in command_lines(command))]
        pages.append("\n".join(lines) + "\n")
    return "\n\n".join(pages)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(printable(text), WIDTH, break_on_hyphens=False)


def command_lines(command: str) -> list[str]:
    """Wrap a shell command, with backslashes. It breaks only between config names and before the first option."""
    names, *options = printable(command).split(" --", maxsplit=1)
    lines = textwrap.wrap(names, WIDTH - len(_INDENT) - len(_CONTINUED))
    *earlier, last = [*lines, *(f"--{text}" for text in options)]
    return [*(_INDENT + line + _CONTINUED for line in earlier), _INDENT + last]


def _text_panel(panel: TableSection) -> Iterator[str]:
    """The lines of one section. Columns that do not fit the width continue in another block below."""
    header = hanging(["", *map(printable, panel.columns)])
    groups = {key: [hanging(line) for row in rows for line in row.lines] for key, rows in panel.groups.items()}
    label_width, *widths = column_widths([header, *(line for group in groups.values() for line in group)])
    room = WIDTH - label_width - 1
    spare = (room - sum(widths)) // len(widths)
    gap = min(max(spare, 1), _WIDEST_GAP)

    def shown(line: list[str], block: range) -> str:
        cells = "".join(line[column + 1].rjust(widths[column] + gap) for column in block)
        return f" {line[0]:<{label_width}}{cells}"

    for block in column_blocks(widths, gap, room):
        yield ""
        if panel.title:
            yield panel.title
        yield shown(header, block).rstrip()
        yield "-" * len(shown(header, block))
        for heading, group in groups.items():
            filled = [line for line in group if any(line[column + 1].strip() for column in block)]
            if heading and filled:
                yield heading
            yield from (shown(line, block).rstrip() for line in filled)


def hanging(line: list[str]) -> list[str]:
    """Pad the cells that do not end in a bracket or a star, so that digits line up when right-aligned."""
    label, *cells = line
    return [label, *(text if text.endswith((")", "]", "*")) else f"{text} " for text in cells)]


def as_markdown(tables: Sequence[Table]) -> str:
    blocks = []
    for table in tables:
        blocks.append(f"## {table.caption}")
        for panel in table.panels:
            if panel.title:
                blocks.append(f"### {panel.title}")
            blocks.append(_markdown_grid(panel))
        blocks += map(_markdown, table.notes)
        if table.commands:
            blocks += [GAPS_NOTE, "\n".join(_INDENT + printable(command) for command in table.commands)]
    return "\n\n".join(blocks) + "\n"


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", printable(text))


def _markdown_grid(panel: TableSection) -> str:
    header, *body = flat_lines(panel)
    alignment = [":--", ":--", *["--:"] * len(panel.columns)]
    lines = [map(_markdown, header), alignment, *(map(_markdown, line) for line in body)]
    return "\n".join(f"| {' | '.join(line)} |" for line in lines)


def flat_lines(panel: TableSection) -> list[list[str]]:
    """A header, then one line for each row: its group's heading, its label, and each value with its brackets."""
    lines = [["", "", *panel.columns]]
    for heading, rows in panel.groups.items():
        for row in rows:
            cells = (" ".join(filter(None, cell.parts)) for cell in row.cells)
            lines.append([heading if row is rows[0] else "", row.label, *cells])
    return lines


def as_csv(tables: Sequence[Table]) -> str:
    """One line for each cell, unrounded."""
    text = io.StringIO()
    rows = (row for table in tables for row in cell_rows(table, _csv_name))
    csv.writer(text, lineterminator="\n").writerows([CSV_HEADER, *rows])
    return text.getvalue()


def cell_rows(table: Table, escaped: Callable[[str], str] = str) -> Iterator[list[object]]:
    """A row for each cell, matching `CSV_HEADER`. `escaped` is applied to names that may come from the user."""
    for panel in table.panels:
        rows = ((heading, row) for heading, group in panel.groups.items() for row in group)
        for heading, row in rows:
            for column, cell in zip(panel.columns, row.cells, strict=True):
                if cell.quantity:
                    address = [table.number, panel.title, heading, row.label, escaped(column), cell.quantity]
                    numbers = [cell.value, cell.replicate_sd, cell.posterior_sd, cell.standard_error]
                    yield [*address, *numbers, escaped(cell.run_name), *_origin(cell, escaped)]


def _origin(cell: Cell, escaped: Callable[[str], str]) -> list[object]:
    if cell.run is None:
        return ["missing" if cell.is_gap else "", None, None]
    status = "converged" if cell.run.converged else "not converged"
    return [status, cell.run.epsilon, escaped(cell.run.source)]


def _csv_name(name: str) -> str:
    return spreadsheet_safe(name) if name else name


class Renderer(NamedTuple):
    suffix: str
    render: Callable[[Sequence[Table]], str]


FORMATS = {
    "text": Renderer("txt", as_text),
    "markdown": Renderer("md", as_markdown),
    "latex": Renderer("tex", as_latex),
    "csv": Renderer("csv", as_csv),
}
