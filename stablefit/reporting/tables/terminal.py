"""Tables for a terminal, drawn by rich to fit its width.

Every cell is a `Text`, so that rich never reads a user's name for a column as markup. No figure is ever cut short:
columns that do not fit go into a further block, which repeats the labels.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType, RenderResult
from rich.table import Table as RichTable
from rich.text import Text

from stablefit.reporting.tables.entries import Table, TableSection
from stablefit.reporting.tables.formats import WIDTH, command_lines, hanging
from stablefit.reporting.tables.layout import GAPS_NOTE, column_blocks, printable

_GAP = 2
# In a very narrow terminal the labels are wrapped, but never to less than this width.
_NARROWEST_LABELS = 6

Line = Sequence[str]


@dataclass(frozen=True)
class Grid:
    """Lines of cells under a header. Each line starts with its label, and its other cells are set flush right."""

    header: Line
    groups: dict[str, Sequence[Line]]
    """The lines, grouped by heading. A heading may be an empty string."""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        lines = [self.header, *(line for group in self.groups.values() for line in group)]
        label_width, *widths = (max(map(_width, column)) for column in zip(*lines, strict=True))
        label_width = max(label_width, *map(_width, self.groups))
        room_for_labels = options.max_width - max(widths, default=0) - _GAP
        label_width = min(label_width, max(room_for_labels, _NARROWEST_LABELS))
        for number, block in enumerate(column_blocks(widths, _GAP, options.max_width - label_width)):
            if number:
                yield Text()
            yield self._block({column + 1: widths[column] for column in block}, label_width)

    def _block(self, columns: dict[int, int], label_width: int) -> RichTable:
        """One block of the table. `columns` maps the index of each of its columns, within a line, to the width."""
        # The box puts one space between columns, and `_cell` adds the other.
        table = RichTable(box=box.SIMPLE_HEAD, show_edge=False, padding=0, border_style="dim")
        table.add_column(_text(self.header[0].rstrip()), width=label_width, overflow="fold")
        for column, width in columns.items():
            table.add_column(_cell(self.header[column], width), overflow="fold")
        for heading, group in self.groups.items():
            filled = [line for line in group if _has_content(line, columns)]
            if heading and filled:
                table.add_row(_text(heading, "italic"))
            for line in filled:
                table.add_row(_text(line[0].rstrip()), *(_cell(line[at], width) for at, width in columns.items()))
        return table


def _has_content(line: Line, columns: Iterable[int]) -> bool:
    """Whether to show a line in the block with these columns. A line with only a label is shown in every block."""
    return any(line[column].strip() for column in columns) or not "".join(line[1:]).strip()


def _width(text: str) -> int:
    return cell_len(printable(text))


def _text(text: str, style: str = "") -> Text:
    return Text(printable(text), style)


def _cell(text: str, width: int) -> Text:
    """A right-aligned cell. It is padded here, since rich's alignment would strip the space that `hanging` adds."""
    return Text(" " * (width + 1 - _width(text)) + printable(text))


@dataclass(frozen=True)
class Paragraph:
    """Prose, in lines that are short enough to read in a wide terminal."""

    text: str
    style: str = ""

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        yield from _text(self.text, self.style).wrap(console, min(options.max_width, WIDTH))


def for_terminal(tables: Iterable[Table]) -> RenderableType:
    """The tables with their captions and notes."""
    parts: list[RenderableType] = []
    for table in tables:
        if parts:
            parts += [Text(), Text()]
        parts.append(Paragraph(table.caption, "bold"))
        for section in table.panels:
            parts += [Text(), *([_text(section.title, "bold")] if section.title else []), _section_grid(section)]
        parts += [Text(), *map(Paragraph, table.notes)]
        if table.commands:
            parts.append(Paragraph(GAPS_NOTE))
            parts += [_command(line) for command in table.commands for line in command_lines(command)]
    return Group(*parts)


def _section_grid(section: TableSection) -> Grid:
    groups = {key: [hanging(line) for row in rows for line in row.lines] for key, rows in section.groups.items()}
    return Grid(hanging(["", *section.columns]), dict(groups))


def _command(line: str) -> Text:
    """A command, left unwrapped by rich so that it can be copied in one piece."""
    return Text(line, no_wrap=True, overflow="ignore")
