"""What `risk` and `backtest` share: a portfolio's weights, and the printing of their statements."""

import sys
import textwrap
from typing import Annotated, Any, Protocol

import typer

from stablefit.cli.output import print_paragraph, print_table, print_warnings, prose_width
from stablefit.errors import InputError

_INDENT = len("warning: ")
_WEIGHTS = (
    "A weight for each column's values, negative if short; or min-variance. [default: equal weights that sum to 1]"
)

Portfolio = Annotated[str | None, typer.Option("--portfolio", metavar="W1,W2,...", help=_WEIGHTS)]


class Statement(Protocol):
    @property
    def heading(self) -> list[str]: ...

    @property
    def tables(self) -> list[list[list[str]]]: ...

    @property
    def paragraphs(self) -> list[list[str]]: ...

    @property
    def warnings(self) -> list[str]: ...

    def as_dict(self) -> dict[str, Any]: ...


def portfolio_weights(text: str | None) -> list[float] | str | None:
    from stablefit.analysis.risk.portfolio import MIN_VARIANCE

    return text if text == MIN_VARIANCE else number_list(text, "--portfolio", "0.6,0.4")


def number_list(text: str | None, flag: str, example: str) -> list[float] | None:
    if text is None:
        return None
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"{flag} is numbers with commas between them, like {example}, not {text!r}") from None


def print_statement(statement: Statement, as_json: bool) -> None:
    from stablefit.store.format import summary_json

    if as_json:
        print(summary_json(statement.as_dict()), end="")
    else:
        for line in statement.heading:
            print(textwrap.fill(line, prose_width(sys.stdout)))
        for table in statement.tables:
            print()
            print_table(table)
        for sentences in statement.paragraphs:
            print_paragraph(sentences)
    print_warnings(map(_wrapped, statement.warnings))


def _wrapped(warning: str) -> str:
    lines = textwrap.wrap(warning, prose_width(sys.stderr) - _INDENT, break_on_hyphens=False)
    return ("\n" + " " * _INDENT).join(lines)
