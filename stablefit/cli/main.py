"""The `stablefit` command. Each subcommand imports its machinery when it runs, so that --help is quick."""

import atexit
import io
import os
import signal
import sys
import time
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from stablefit.cli import figure, fit, report, risk, run, simulate, table
from stablefit.errors import InputError, RunError
from stablefit.version import __version__

_SECONDS_TO_STOP = 3.0

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in (fit.fit, risk.risk, report.report, run.run, table.table, figure.figure, simulate.simulate):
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
    _prepare_streams()
    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, _Interrupter())
        # Python drops the handler as it shuts down, and a late Ctrl-C would then replace the exit status.
        atexit.register(signal.signal, signal.SIGINT, signal.SIG_IGN)
    try:
        try:
            app(prog_name="stablefit")
        finally:
            _flush_stdout()
    except InputError as error:
        _fail(str(error), 2)
    except RunError as error:
        _fail(str(error), 1)
    except MemoryError:
        _fail("the machine ran out of memory; use fewer observations, particles or --jobs", 1)
    except BrokenPipeError:
        sys.exit(1)
    except OSError as error:
        _fail(str(error), 1)


class _Interrupter:
    """An impatient second Ctrl-C would break into the stopping of the workers."""

    def __init__(self) -> None:
        self.deaf_until = 0.0

    def __call__(self, *_: object) -> None:
        if (now := time.monotonic()) >= self.deaf_until:
            self.deaf_until = now + _SECONDS_TO_STOP
            raise KeyboardInterrupt


def _prepare_streams() -> None:
    for name in ("stdout", "stderr"):
        if (stream := getattr(sys, name)) is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")


def _flush_stdout() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Python would flush it again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
