"""Results on stdout; notes and warnings on stderr.

A terminal gets tables drawn by rich, and prose that fits its width. A pipe or a file gets plain text, always the same.
"""

import os
import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Protocol, TextIO

from stablefit.errors import RunError

if TYPE_CHECKING:
    from rich.console import Console, RenderableType

    from stablefit.reporting.tables.entries import Table

_PROSE_WIDTH = 80
_NARROWEST_PROSE = 30


class Tabulated(Protocol):
    """Fits side by side, which can write themselves as plain text or for rich."""

    def render(self) -> str: ...

    def __rich__(self) -> "RenderableType": ...


def is_terminal(stream: TextIO) -> bool:
    return stream.isatty() and os.environ.get("TERM") not in ("dumb", "unknown")


def prose_width(stream: TextIO) -> int:
    return max(min(_PROSE_WIDTH, terminal_columns(stream) or _PROSE_WIDTH), _NARROWEST_PROSE)


def terminal_columns(stream: TextIO) -> int | None:
    try:
        return os.get_terminal_size(stream.fileno()).columns or None
    except OSError:
        return None


def console_on(stream: TextIO) -> "Console":
    """A rich console that prints text literally, without interpreting markup or emoji codes."""
    from rich.console import Console

    return Console(file=stream, markup=False, emoji=False, highlight=False)


def print_table(rows: list[list[str]]) -> None:
    """The first row is the header, and the first column holds the labels."""
    if is_terminal(sys.stdout):
        from stablefit.reporting.tables.terminal import Grid

        _draw(Grid(rows[0], {"": rows[1:]}))
    else:
        from stablefit.reporting.text.wording import aligned

        print(aligned(rows))


def print_paper_tables(tables: "list[Table]") -> None:
    if is_terminal(sys.stdout):
        from stablefit.reporting.tables.terminal import for_terminal

        _draw(for_terminal(tables))
    else:
        from stablefit.reporting.tables.formats import as_text

        print(as_text(tables), end="")


def print_comparison(comparison: Tabulated) -> None:
    if is_terminal(sys.stdout):
        _draw(comparison)
    else:
        print(comparison.render(), end="")


def _draw(renderable: "RenderableType") -> None:
    console_on(sys.stdout).print(renderable, crop=False)


def print_note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for text in warnings:
        print_note(f"warning: {text}")


def print_paragraph(sentences: Iterable[str]) -> None:
    """Print wrapped prose, keeping its line breaks. List items get a hanging indent, and commands are not wrapped."""
    print()
    for line in " ".join(sentences).split("\n"):
        hanging = "  " * line.startswith("- ")
        print(line if line.startswith(" ") else textwrap.fill(line, prose_width(sys.stdout), subsequent_indent=hanging))


@contextmanager
def interruptible(resumable: bool) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        kept = "Finished work is kept; run the same command again to go on" if resumable else "Nothing was written"
        raise RunError(f"interrupted. {kept}") from None
