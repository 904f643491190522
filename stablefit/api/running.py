"""`run`: runs a config, which describes one experiment, a study, or a separate fit to each column."""

import os
from collections import Counter
from collections.abc import Generator, Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import Any

from stablefit.analysis.study_record import StudyScores
from stablefit.api.configuring import without_numpy
from stablefit.api.each import Fits
from stablefit.api.posterior import Fit
from stablefit.api.study import Study
from stablefit.backtests.design import checked_count
from stablefit.config.each_column import EachColumn
from stablefit.config.experiment import Experiment
from stablefit.config.schema import parsed_config
from stablefit.config.sweeps import is_study, with_overrides
from stablefit.config.yaml_file import as_parsed, find_config, load_mapping, with_files_in
from stablefit.engine.column_fits import ColumnResults, fit_columns
from stablefit.engine.runs import Request, run_experiments
from stablefit.errors import InputError, shown
from stablefit.parallel.progress import Monitor
from stablefit.parallel.workers import labelled
from stablefit.reporting.plots.trace_plot import ensure_trace_plot
from stablefit.store.format import read_results
from stablefit.store.results import Results
from stablefit.studies.design import StudyDesign
from stablefit.studies.plots import ensure_study_plots
from stablefit.studies.run import run_study
from stablefit.summaries.plugin import Plugin
from stablefit.summaries.plugin_objects import PluginSource, as_plugin

Work = Experiment | StudyDesign | EachColumn


@dataclass(frozen=True)
class Done:
    work: Work
    path: Path | None
    outcome: Results | StudyScores | ColumnResults | None
    """None if the experiment was skipped because its folder already held the results."""
    is_new: bool


def run(
    config: str | PathLike[str] | Mapping[str, Any],
    out: str | PathLike[str] | None = None,
    jobs: int | None = None,
    plugin: PluginSource | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    force: bool = False,
    scheduler: str | None = None,
) -> Fit | Study | Fits:
    """Run an experiment or a study from a config, as ``stablefit run`` does. Nothing is printed.

    Parameters
    ----------
    config : path, str or dict
        A YAML file, the name of a bundled config such as "uni_s1", or the same keys as a dictionary.
    out : path, optional
        The results go to ``out/<name>``. An interrupted run resumes from there, and a finished one is read.
        By default nothing is written.
    jobs : int, optional
        The number of worker processes. By default, one for each core. The result is the same for any number.
    plugin : path, module or dict, optional
        A Python file, a module, or a dictionary of callables by name. It defines the functions that the config names
        in ``model.simulator``, ``model.likelihood``, ``summary: {function: NAME}`` and ``method: {function: NAME}``.
    settings : dict, optional
        Keys to change, as in ``{"data.sets": 100}``.
    force : bool
        Whether to replace other results in the folder.
    scheduler : str, optional
        The address of a Dask scheduler, whose workers then do the fits.

    Returns
    -------
    Fit, Study or Fits
        A `Study` if the config has ``sweep``, ``data.sets`` or ``data.law: prior``, and `Fits` if it has ``each``.

    Raises
    ------
    InputError
        If the config, or any cell of its sweep, has a fault. A fit that fails within a study is counted there.
    RunError
        If the machine or the cluster fails.

    Examples
    --------
    >>> import stablefit
    >>> data = {"law": {"alpha": 1.5, "beta": 0.5}, "sets": 5}
    >>> study = stablefit.run({"data": data, "sweep": {"data.n": [50, 5000]}}, jobs=1)
    >>> small, large = study.table.query("parameter == 'alpha'").posterior_sd
    >>> small > 5 * large
    True
    """
    workers = None if jobs is None else checked_count("jobs", jobs, 1)
    if not isinstance(settings, Mapping | None):
        raise InputError(f"settings must be a dictionary of dotted keys, not {shown(settings)}")
    work = prepared(config, _as_text(settings or {}), None if plugin is None else as_plugin(plugin))
    (done,) = run_all([work], None if out is None else Path(out), Monitor(), force, workers, scheduler)
    if isinstance(done.outcome, StudyScores):
        return Study(done.outcome)
    if isinstance(done.outcome, ColumnResults):
        return Fits(done.outcome)
    return Fit(done.outcome or read_results(done.path or Path()))


def prepared(config: Any, overrides: Mapping[str, Any], plugin: Plugin | None) -> Work:
    """Load and validate a config, and read its data."""
    if isinstance(config, Mapping):
        return _work(with_overrides(with_files_in(Path(), _as_text(config)), overrides), plugin)
    if not isinstance(config, str | PathLike):
        raise InputError(f"a config is a path, the name of a bundled one, or a dictionary, not {shown(config)}")
    path = find_config(os.fspath(config))
    with labelled(path.name):
        return _work(with_overrides(load_mapping(path), overrides), plugin)


def run_all(
    works: Sequence[Work], out: Path | None, monitor: Monitor, force: bool, workers: int | None, scheduler: str | None
) -> Generator[Done, None, None]:
    """Yield each config's outcome as it finishes.

    Single experiments run first, and share the workers. Studies and `each` configs then run one at a time.
    """
    _refuse_shared_names(works, out)
    for work in works:
        for note in [work.observations.note] if isinstance(work, Experiment) else work.notes:
            monitor.note(f"{name_of(work)}: {note}")
    requests = [Request(work, _path(work, out)) for work in works if isinstance(work, Experiment)]
    with closing(run_experiments(requests, monitor, force=force, workers=workers, scheduler=scheduler)) as finishing:
        for request, results in finishing:
            yield Done(request.experiment, request.path, results, is_new=results is not None)
            if request.path:
                ensure_trace_plot(request.path)
    for work in works:
        path = _path(work, out)
        if isinstance(work, EachColumn):
            columns = fit_columns(work, path, monitor, force=force, workers=workers, scheduler=scheduler)
            yield Done(work, path, columns, columns.is_new)
        elif isinstance(work, StudyDesign):
            study, is_new = run_study(work, path, monitor, force=force, workers=workers, scheduler=scheduler)
            yield Done(work, path, study, is_new)
            if path:
                ensure_study_plots(path, study)


def name_of(work: Work) -> str:
    return work.config.name if isinstance(work, Experiment) else work.name


def _work(mapping: Mapping[str, Any], plugin: Plugin | None) -> Work:
    if is_study(mapping):
        return StudyDesign.of(mapping, plugin)
    config = parsed_config(mapping).with_plugin(plugin)
    return EachColumn.of(config) if config.each else Experiment.of(config)


def _as_text(mapping: Mapping[str, Any]) -> dict[str, Any]:
    return as_parsed(without_numpy(mapping))


def _path(work: Work, out: Path | None) -> Path | None:
    return None if out is None else out / name_of(work)


def _refuse_shared_names(works: Sequence[Work], out: Path | None) -> None:
    # Many file systems ignore case.
    uses = Counter(name_of(work).casefold() for work in works)
    for work in works:
        if uses[name_of(work).casefold()] > 1:
            raise InputError(f"two configs would both write to {_path(work, out)}; give each its own name")
