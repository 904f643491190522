"""The `stablefit` command. Each subcommand imports its machinery when it runs, so that --help is quick."""

import io
import os
import sys
from typing import Annotated, NoReturn

import typer

from stablefit.cli import fit, report, risk, run, simulate
from stablefit.errors import InputError, RunError
from stablefit.version import __version__

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (fit.fit, risk.risk, report.report, run.run, simulate.simulate):
    app.command()(command)


def _print_version(wanted: bool) -> None:
    if wanted:
        print(f"stablefit {__version__}")
        raise typer.Exit


@app.callback()
def stablefit(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Bayesian inference for alpha-stable distributions, in one dimension and in many."""


def main() -> None:
    # Idle BLAS threads slow the start, and every computation here uses one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="stablefit")
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("the machine ran out of memory; use fewer observations, particles or --jobs", 1)
    except OSError as error:
        _fail(str(error), 1)


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
