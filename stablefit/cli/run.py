"""stablefit run"""

from contextlib import closing
from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli.options import Force, Jobs, Overrides, Scheduler
from stablefit.cli.output import interruptible, print_warnings


def run(
    configs: Annotated[list[str], typer.Argument(metavar="CONFIG...", help="Paths, or names of bundled configs.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each config writes to DIR/<name>.")] = Path("results"),
    jobs: Jobs = None,
    overrides: Overrides = None,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Run experiments from configs, or resume them."""
    run_configs(configs, out, jobs, overrides or [], force, scheduler)


def run_configs(
    configs: list[str],
    out: Path,
    jobs: int | None = None,
    overrides: list[str] | None = None,
    force: bool = False,
    scheduler: str | None = None,
    quiet: bool = False,
) -> None:
    """`quiet` leaves stdout to the caller."""
    with interruptible(resumable=True):
        from stablefit.cli.monitor import stderr_monitor
        from stablefit.config.experiment import Experiment
        from stablefit.config.yaml_file import find_config, load_config
        from stablefit.engine.runs import Request, run_experiments
        from stablefit.engine.workers import labelled
        from stablefit.reporting.trace_plot import ensure_trace_plot

        requests = []
        for path in map(find_config, configs):
            with labelled(path.name):
                config = load_config(path, overrides or [])
                requests.append(Request(Experiment.of(config), out / config.name))
        with stderr_monitor() as monitor:
            for request in requests:
                monitor.note(f"{request.experiment.config.name}: {request.experiment.observations.note}")
            finishing = run_experiments(requests, monitor, force=force, workers=jobs, scheduler=scheduler)
            with closing(finishing):
                for request, results in finishing:
                    assert request.path
                    if not quiet:
                        with monitor.paused():
                            _print_result(request.experiment.config.name, request.path, new=results is not None)
                    ensure_trace_plot(request.path)


def _print_result(name: str, folder: Path, new: bool) -> None:
    from stablefit.reporting.wording import aligned, headline, mmse_table
    from stablefit.store.format import read_estimates

    estimates = read_estimates(folder)
    print(f"{name}: {'written to' if new else 'already in'} {folder}")
    print(*headline(estimates.summary), "", aligned(mmse_table(estimates)), "", sep="\n")
    print_warnings(estimates.summary.warnings)
