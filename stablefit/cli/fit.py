"""stablefit fit"""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stablefit.api.options import OUTPUT, FitOptions
from stablefit.cli import options
from stablefit.cli.next_command import next_step
from stablefit.cli.output import interruptible, print_comparison, print_warnings
from stablefit.cli.statements import print_statement

if TYPE_CHECKING:
    from stablefit.config.schema import Config

_OUT = typer.Option(metavar="DIR", help="Write a results folder, for risk and report.", rich_help_panel=OUTPUT)


@options.with_flags(FitOptions)
def fit(
    files: options.Files,
    *,
    jobs: options.Jobs = None,
    out: Annotated[Path | None, _OUT] = None,
    force: options.Force = False,
    json: options.Json = False,
    **flags: Any,
) -> None:
    """Fit a stable law to a file, with no settings needed."""
    with interruptible(resumable=out is not None), options.errors_in_flags():
        from stablefit.api.configuring import config_of

        config = config_of(options.keywords_of(flags))
        if config.each:
            _fit_each_column(files, config, out, force, jobs, json)
        else:
            _fit_together(files, config, out, force, jobs, json, flags)


def _fit_together(
    files: list[str],
    config: "Config",
    out: Path | None,
    force: bool,
    jobs: int | None,
    json: bool,
    flags: dict[str, Any],
) -> None:
    from stablefit.api.fitting import fit_results
    from stablefit.cli.monitor import stderr_monitor
    from stablefit.reporting.text.fit_statement import FitStatement

    with stderr_monitor() as monitor:
        results = fit_results(files, config, out, force, monitor, jobs)
    check = results.summary.check
    print_statement(FitStatement(results.estimates, next_step(files, flags, check.next_flags, out)), json)
    if json:
        # Repeat the check's warnings on stderr, since a person at the terminal would miss them inside the JSON.
        print_warnings(filter(check.has_said, results.summary.warnings))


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
