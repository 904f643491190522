"""stablefit backtest"""

from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli import options
from stablefit.cli.output import interruptible
from stablefit.cli.statements import Portfolio, portfolio_weights, print_statement

_WINDOW = typer.Option(metavar="N", help="How many of the latest rows each fit uses.")
_REFIT = typer.Option(metavar="N", help="How many periods pass between fits.")
_LEVELS = typer.Option(metavar="P", help="A level of the value at risk. Repeat for several. [default: 0.99, 0.975]")
_OUT = typer.Option(metavar="DIR", help="Write the forecasts, scores and a picture.", rich_help_panel=options.OUTPUT)


def backtest(
    files: options.Files,
    window: Annotated[int, _WINDOW] = 1500,
    refit: Annotated[int, _REFIT] = 250,
    level: Annotated[list[float] | None, _LEVELS] = None,
    portfolio: Portfolio = None,
    column: options.Column = None,
    returns: options.Returns = None,
    date: options.Date = None,
    where: options.Where = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    tails: options.Tails = "tempered",
    volatility: options.Volatility = "garch",
    ar: options.Lags = 0,
    regressor: options.Regressor = None,
    prior: options.Prior = None,
    fix: options.Fix = None,
    parameterization: options.Parameterization = None,
    method: options.Method = "auto",
    seed: options.Seed = 1,
    overrides: options.Overrides = None,
    jobs: options.Jobs = None,
    scheduler: options.Scheduler = None,
    out: Annotated[Path | None, _OUT] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Test a model's risk forecasts against what came next."""
    with interruptible(resumable=out is not None), options.errors_in_flags():
        from stablefit.api.backtesting import backtest_results
        from stablefit.api.options import Options, observed
        from stablefit.backtests.design import BacktestDesign
        from stablefit.backtests.statement import BacktestStatement
        from stablefit.cli.monitor import stderr_monitor
        from stablefit.config.yaml_file import parse_overrides

        weights = portfolio_weights(portfolio)
        config = Options(
            column=column,
            returns=returns,
            decimal=decimal,
            date_order=date_order,
            date=date,
            where=where,
            sheet=sheet,
            missing=missing,
            tails=tails,
            volatility=volatility,
            ar=ar,
            regressor=regressor,
            prior=options.parsed_priors(prior),
            fix=options.parsed_fixed(fix),
            parameterization=parameterization,
            method=method,
            seed=seed,
            settings=parse_overrides(overrides or []),
        ).config()
        design = BacktestDesign.of(config, observed(files, config), window, refit, level or [0.99, 0.975], weights)
        with stderr_monitor() as monitor:
            results = backtest_results(design, out, force, monitor, jobs, scheduler)
    print_statement(BacktestStatement(results), json)
