"""stablefit risk"""

from typing import Annotated, Any

import typer

from stablefit.api.options import ReadingOptions
from stablefit.cli import options
from stablefit.cli.newer_data import FitFolder, MoreNewer, Newer, current_results
from stablefit.cli.output import interruptible
from stablefit.cli.statements import Portfolio, number_list, portfolio_weights, print_statement

_LEVELS = "The probability that the loss stays below the value at risk. Repeat for several. [default: 0.99]"
_POSITIONS = "The money held in each column, negative if short. It is revalued exactly, and the figures are money."
_GIVEN = "A regressor's coming value. May be repeated. [default: its median]"
_CONTRIBUTIONS = "Show each column's share of the expected shortfall."


@options.with_flags(ReadingOptions)
def risk(
    folder: FitFolder,
    more: MoreNewer = None,
    data: Newer = None,
    *,
    level: Annotated[list[float] | None, typer.Option(metavar="P", help=_LEVELS)] = None,
    horizon: Annotated[int, typer.Option(metavar="H", help="The number of periods that the loss is summed over.")] = 1,
    portfolio: Portfolio = None,
    positions: Annotated[str | None, typer.Option(metavar="AMOUNT,...", help=_POSITIONS)] = None,
    given: Annotated[list[str] | None, typer.Option(metavar="NAME=VALUE", help=_GIVEN)] = None,
    contributions: Annotated[bool, typer.Option("--contributions", help=_CONTRIBUTIONS)] = False,
    json: Annotated[bool, typer.Option("--json", help="Print the figures as JSON.")] = False,
    **reading: Any,
) -> None:
    """Value at risk and expected shortfall, from a fit."""
    with interruptible(resumable=False):
        from stablefit.reporting.text.risk_statement import risk_statement

        weights = portfolio_weights(portfolio)
        amounts = number_list(positions, "--positions", "600000,-400000")
        coming = options.assignments("--given", given, "SPX=-0.05")
        results = current_results(folder, data, more, reading)
        statement = risk_statement(results, level or [0.99], horizon, weights, amounts, coming, contributions)
    print_statement(statement, json)
