"""stablefit risk"""

from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli.output import interruptible
from stablefit.cli.statements import Portfolio, portfolio_weights, print_statement

_LEVELS = "The probability that the loss stays below the value at risk. Repeat for several. [default: 0.99]"


def risk(
    folder: Annotated[Path, typer.Argument(metavar="FIT_DIR", help="A results folder, from fit --out or run.")],
    level: Annotated[list[float] | None, typer.Option(metavar="P", help=_LEVELS)] = None,
    horizon: Annotated[int, typer.Option(metavar="H", help="The number of periods that the loss is summed over.")] = 1,
    portfolio: Portfolio = None,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
) -> None:
    """Value at risk and expected shortfall, from a fit."""
    with interruptible(resumable=False):
        from stablefit.reporting.text.risk_statement import risk_statement
        from stablefit.store.format import read_results

        weights = portfolio_weights(portfolio)
        statement = risk_statement(read_results(folder), level or [0.99], horizon, weights)
    print_statement(statement, json)
