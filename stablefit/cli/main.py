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

# Ample time to stop the workers and release the folders.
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
    # Idle BLAS threads slow the start, and every computation here uses one.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # Before macOS 15, Apple's BLAS cannot be limited later, and its sums could then differ from a worker's.
    os.environ["VECLIB_MAXIMUM_THREADS"] = "1"
    # A notebook passes on a back end that this environment may lack, and commands draw only to files.
    os.environ.pop("MPLBACKEND", None)
    # At exit Python would search the libraries' many objects for garbage, which takes longer than some commands.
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
    """SIGTERM, which a batch system sends, ends a run as Ctrl-C does. A signal that was set aside stays so."""
    interrupter = _Interrupter()
    for number, default in ((signal.SIGINT, signal.default_int_handler), (signal.SIGTERM, signal.SIG_DFL)):
        if signal.getsignal(number) is default:
            signal.signal(number, interrupter)
            # Python drops the handler as it shuts down, and a late signal would then replace the exit status.
            atexit.register(signal.signal, number, signal.SIG_IGN)


class _Interrupter:
    """An impatient second Ctrl-C would break into the stopping of the workers."""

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
        # Python would flush it again as it exits, and print a traceback.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        raise


def _fail(message: str, status: int) -> NoReturn:
    print(f"error: {message}", file=sys.stderr)
    sys.exit(status)
