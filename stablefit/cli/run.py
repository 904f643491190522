"""stablefit run"""

from contextlib import closing
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stablefit.cli.options import Force, Jobs, Overrides, Scheduler
from stablefit.cli.output import interruptible, print_comparison, print_paragraph, print_table, print_warnings
from stablefit.cli.statements import print_statement

if TYPE_CHECKING:
    from stablefit.api.running import Done
    from stablefit.config.experiment import Experiment

_PLUGIN = typer.Option(metavar="FILE.py", help="The file that defines the config's simulator, summary or method.")


def run(
    configs: Annotated[list[str], typer.Argument(metavar="CONFIG...", help="Paths, or names of bundled configs.")],
    out: Annotated[Path, typer.Option(metavar="DIR", help="Each config writes to DIR/<name>.")] = Path("results"),
    plugin: Annotated[Path | None, _PLUGIN] = None,
    jobs: Jobs = None,
    overrides: Overrides = None,
    force: Force = False,
    scheduler: Scheduler = None,
) -> None:
    """Run experiments and studies from configs, or resume them."""
    run_configs(configs, out, jobs, overrides, force, scheduler, plugin)


def run_configs(
    configs: list[str],
    out: Path,
    jobs: int | None = None,
    overrides: list[str] | None = None,
    force: bool = False,
    scheduler: str | None = None,
    plugin: Path | None = None,
    quiet: bool = False,
) -> None:
    """Run the configs, and print each one's results unless `quiet` is set."""
    with interruptible(resumable=True):
        from stablefit.api.running import name_of, prepared, run_all
        from stablefit.cli.monitor import stderr_monitor
        from stablefit.config.yaml_file import parse_overrides
        from stablefit.summaries.plugin import Plugin

        settings = parse_overrides(overrides or [])
        source = None if plugin is None else Plugin.read(plugin)
        works = [prepared(config, settings, source) for config in configs]
        with (
            stderr_monitor() as monitor,
            closing(run_all(works, out, monitor, force, jobs, scheduler)) as finishing,
        ):
            for done in finishing:
                if not quiet:
                    with monitor.paused():
                        _print_done(done, name_of(done.work), out)


def _print_done(done: "Done", name: str, out: Path) -> None:
    from stablefit.analysis.study_record import StudyScores
    from stablefit.api.each import Fits
    from stablefit.config.experiment import Experiment
    from stablefit.engine.column_fits import ColumnResults
    from stablefit.studies.statement import StudyStatement

    print(f"{name}: {'written to' if done.is_new else 'already in'} {out / name}")
    if isinstance(done.work, Experiment):
        _print_experiment(done.work, out / name)
    elif isinstance(done.outcome, StudyScores):
        print_statement(StudyStatement(done.outcome), as_json=False)
    elif isinstance(done.outcome, ColumnResults):
        fits = Fits(done.outcome)
        print_comparison(fits)
        print_warnings(fits.warnings)
    print(flush=True)


def _print_experiment(experiment: "Experiment", folder: Path) -> None:
    from stablefit.engine.quick_exact import quick_exact
    from stablefit.reporting.text.beside_exact import BesideExact
    from stablefit.reporting.text.estimate_tables import mmse_table
    from stablefit.reporting.text.headline import headline
    from stablefit.store.format import read_estimates

    estimates = read_estimates(folder)
    print(*headline(estimates.summary), "", sep="\n")
    if exact := quick_exact(experiment, estimates):
        beside = BesideExact(estimates, exact, experiment.setup.summary.label)
        print_table(beside.table)
        print_paragraph(beside.sentences)
    else:
        print_table(mmse_table(estimates))
    print_warnings(estimates.warnings)
