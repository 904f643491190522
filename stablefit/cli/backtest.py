"""stablefit backtest"""

from pathlib import Path
from typing import Annotated, Any

import typer

from stablefit.api.options import BACKTEST_DEFAULTS, OUTPUT, BacktestOptions
from stablefit.cli import options
from stablefit.cli.output import interruptible
from stablefit.cli.statements import Portfolio, portfolio_weights, print_statement

_WINDOW = typer.Option(metavar="N", help="How many of the latest rows each fit uses.")
_REFIT = typer.Option(metavar="N", help="How many periods pass between fits.")
_LEVELS = typer.Option(metavar="P", help="A level of the value at risk. Repeat for several. [default: 0.99, 0.975]")
_OUT = typer.Option(metavar="DIR", help="Write the forecasts, scores and a picture.", rich_help_panel=OUTPUT)


@options.with_flags(BacktestOptions, BACKTEST_DEFAULTS)
def backtest(
    files: options.Files,
    *,
    window: Annotated[int, _WINDOW] = 1500,
    refit: Annotated[int, _REFIT] = 250,
    level: Annotated[list[float] | None, _LEVELS] = None,
    portfolio: Portfolio = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[Path | None, _OUT] = None,
    force: options.Force = False,
    json: options.Json = False,
    **flags: Any,
) -> None:
    """Test a model's risk forecasts against what came next."""
    with interruptible(resumable=out is not None), options.errors_in_flags():
        from stablefit.api.backtesting import backtest_results
        from stablefit.api.configuring import config_of, observed
        from stablefit.backtests.joint_design import design_of
        from stablefit.backtests.statement import BacktestStatement
        from stablefit.cli.monitor import stderr_monitor

        weights = portfolio_weights(portfolio)
        config = config_of(options.keywords_of(flags), BACKTEST_DEFAULTS)
        design = design_of(config, observed(files, config), window, refit, level or [0.99, 0.975], weights)
        with stderr_monitor() as monitor:
            results = backtest_results(design, out, force, monitor, jobs, scheduler)
    print_statement(BacktestStatement(results), json)
