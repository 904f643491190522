"""The `stablefit` command. Each subcommand imports its machinery when it runs, so that --help is quick."""

import atexit
import gc
import io
import os
import signal
import sys
import time
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from stablefit.cli import backtest, compare, figure, fit, report, risk, run, scales, simulate, spelling, table
from stablefit.cli.help import GroupedCommand
from stablefit.errors import InputError, RunError
from stablefit.version import __version__

# Further interrupts are ignored for this long, which is enough to stop the workers and unlock the folders.
_SECONDS_TO_STOP = 3.0
_FAILURE = 1
_BAD_INPUT = 2
# In the order of --help.
_COMMANDS = (
    fit.fit,
    risk.risk,
    scales.scales,
    backtest.backtest,
    report.report,
    run.run,
    compare.compare,
    table.table,
    figure.figure,
    simulate.simulate,
)

app = typer.Typer(add_completion=False, no_args_is_help=True, rich_markup_mode=None, pretty_exceptions_enable=False)
for command in _COMMANDS:
    app.command(cls=GroupedCommand)(command)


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
    # Idle BLAS threads slow the start, and every computation here uses a single thread.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Before macOS 15, Apple's BLAS threads cannot be limited later. With more threads than a worker has, its sums could
    # round differently.
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # A notebook passes on a Matplotlib back end that this environment may lack. Commands draw only to files.
    os.environ.pop("MPLBACKEND", None)
    # Skip the garbage collection at exit, which takes longer than some commands because the libraries are large.
    atexit.register(gc.freeze)
    _prepare_streams()
    _catch_interrupts()
    try:
        try:
            app(prog_name="stablefit")
        finally:
            _flush_stdout()
    except InputError as error:
        _fail(str(error), _BAD_INPUT)
    except RunError as error:
        _fail(str(error), _FAILURE)
    except MemoryError:
        _fail("the machine ran out of memory; use fewer observations, particles or --jobs", _FAILURE)
    except BrokenPipeError:
        sys.exit(_FAILURE)
    except OSError as error:
        _fail(str(error), _FAILURE)


def _catch_interrupts() -> None:
    """Make SIGTERM, which batch systems send, stop a run as Ctrl-C does. Only default handlers are replaced."""
    interrupter = _Interrupter()
    for number, default in ((signal.SIGINT, signal.default_int_handler), (signal.SIGTERM, signal.SIG_DFL)):
        if signal.getsignal(number) is default:
            signal.signal(number, interrupter)
            # Ignore the signal at exit. Python drops its handlers then, and a late signal would change the exit status.
            atexit.register(signal.signal, number, signal.SIG_IGN)


class _Interrupter:
    """Raises `KeyboardInterrupt`, but not twice in quick succession: that would interrupt the workers' shutdown."""

    def __init__(self) -> None:
        self.deaf_until = 0.0

    def __call__(self, *_: object) -> None:
        now = time.monotonic()
        if now >= self.deaf_until:
            self.deaf_until = now + _SECONDS_TO_STOP
            raise KeyboardInterrupt


def _prepare_streams() -> None:
    spelling.register()
    for name in ("stdout", "stderr"):
        stream = getattr(sys, name)
        if stream is None:
            setattr(sys, name, Path(os.devnull).open("w", encoding="utf-8"))  # noqa: SIM115
        elif isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors=spelling.ERROR_HANDLER)


def _flush_stdout() -> None:
    try:
        sys.stdout.flush()
    except OSError:
        # Point stdout at the null device, or Python would flush it again at exit and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
