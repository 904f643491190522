"""stablefit fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stablefit.cli import options
from stablefit.cli.output import interruptible, print_comparison, print_warnings
from stablefit.cli.statements import print_statement

if TYPE_CHECKING:
    from stablefit.config.schema import Config

_EACH = typer.Option("--each", help="Fit every column alone, in one table.", rich_help_panel=options.MODEL)
_OUT = typer.Option(metavar="DIR", help="Write a results folder, for risk and report.", rich_help_panel=options.OUTPUT)


def fit(
    files: options.Files,
    column: options.Column = None,
    returns: options.Returns = None,
    date: options.Date = None,
    where: options.Where = None,
    sheet: options.Sheet = None,
    missing: options.Missing = None,
    decimal: options.Decimal = None,
    date_order: options.DateOrder = None,
    each: Annotated[bool, _EACH] = False,
    tails: options.Tails = "stable",
    volatility: options.Volatility = "none",
    ar: options.Lags = 0,
    regressor: options.Regressor = None,
    family: options.Family = "auto",
    masses: options.Masses = "auto",
    prior: options.Prior = None,
    fix: options.Fix = None,
    parameterization: options.Parameterization = None,
    method: options.Method = "auto",
    seed: options.Seed = 1,
    jobs: options.Jobs = None,
    overrides: options.Overrides = None,
    out: Annotated[Path | None, _OUT] = None,
    force: options.Force = False,
    json: options.Json = False,
) -> None:
    """Fit a stable law to a file, with no settings needed."""
    with interruptible(resumable=out is not None), options.errors_in_flags():
        from stablefit.api.options import Options
        from stablefit.config.yaml_file import parse_overrides

        config = Options(
            column=column,
            returns=returns,
            decimal=decimal,
            date_order=date_order,
            date=date,
            where=where,
            sheet=sheet,
            missing=missing,
            each=each,
            tails=tails,
            volatility=volatility,
            ar=ar,
            regressor=regressor,
            family=family,
            masses=masses,
            prior=options.parsed_priors(prior),
            fix=options.parsed_fixed(fix),
            parameterization=parameterization,
            method=method,
            seed=seed,
            settings=parse_overrides(overrides or []),
        ).config()
        command = _fit_each_column if config.each else _fit_together
        command(files, config, out, force, jobs, json)


def _fit_together(
    files: list[str], config: "Config", out: Path | None, force: bool, jobs: int | None, json: bool
) -> None:
    from stablefit.api.fitting import fit_results
    from stablefit.cli.monitor import stderr_monitor
    from stablefit.reporting.text.fit_statement import FitStatement

    with stderr_monitor() as monitor:
        results = fit_results(files, config, out, force, monitor, jobs)
    print_statement(FitStatement(results.estimates), json)
    if json:
        # A reader of the terminal does not see the verdict inside the JSON.
        print_warnings(text for text in results.summary.warnings if text in results.summary.check.verdict)


def _fit_each_column(
    files: list[str], config: "Config", out: Path | None, force: bool, jobs: int | None, json: bool
) -> None:
    from stablefit.api.each import fit_each
    from stablefit.cli.monitor import stderr_monitor
    from stablefit.store.format import summary_json

    with stderr_monitor() as monitor:
        fits = fit_each(files, config, out, force, monitor, jobs)
    if json:
        print(summary_json(fits.summary()), end="")
    else:
        print_comparison(fits)
    print_warnings(fits.warnings)
