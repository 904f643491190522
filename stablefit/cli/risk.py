"""stablefit risk"""

import textwrap
from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli.output import interruptible, print_paragraph, print_warnings
from stablefit.errors import InputError

_WIDTH, _PREFIX = 80, len("warning: ")
_LEVELS = "The probability that the loss stays below the value at risk. Repeat for several. [default: 0.99]"
_WEIGHTS = "A weight for each column; a negative one is a short position. [default: equal weights that sum to 1]"


def risk(
    folder: Annotated[Path, typer.Argument(metavar="FIT_DIR", help="A results folder, from fit --out or run.")],
    level: Annotated[list[float] | None, typer.Option(metavar="P", help=_LEVELS)] = None,
    horizon: Annotated[int, typer.Option(metavar="H", help="The number of periods that the loss is summed over.")] = 1,
    portfolio: Annotated[str | None, typer.Option(metavar="W1,W2,...", help=_WEIGHTS)] = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Value at risk and expected shortfall, from a fit."""
    with interruptible(resumable=False):
        from stablefit.reporting.risk_statement import risk_statement
        from stablefit.reporting.wording import aligned
        from stablefit.store.format import read_results, summary_json

        weights = None if portfolio is None else _weights(portfolio)
        statement = risk_statement(read_results(folder), level or [0.99], horizon, weights)
    if json:
        print(summary_json(statement.as_dict()), end="")
    else:
        print(*(textwrap.fill(line, _WIDTH) for line in statement.heading), sep="\n")
        for table in statement.tables:
            print("\n" + aligned(table))
        print_paragraph(statement.notes)
    print_warnings(("\n" + " " * _PREFIX).join(textwrap.wrap(text, _WIDTH - _PREFIX)) for text in statement.warnings)


def _weights(text: str) -> list[float]:
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--portfolio is numbers with commas between them, like 0.6,0.4, not {text!r}") from None
