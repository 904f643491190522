"""`each`: one job for every column, which plans, samples and checks that column's fit."""

import json
from contextlib import closing
from dataclasses import astuple, dataclass, replace
from functools import partial
from pathlib import Path

import numpy as np

from stablefit.arrays import Array
from stablefit.config.each_column import EachColumn, nothing_fitted_error
from stablefit.config.experiment import Experiment
from stablefit.engine.assembly import assemble
from stablefit.engine.whole_fits import failure_in, or_failure, sampled
from stablefit.methods.records import Record, packed, unpacked
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job, JobContext
from stablefit.parallel.progress import Monitor
from stablefit.parallel.scheduler import check_scheduler
from stablefit.store.folder import Folder
from stablefit.store.format import read_results, summary_json
from stablefit.store.markers import refuse_other_kind
from stablefit.store.results import Draws, Estimates, Mmse, Results, Trace
from stablefit.store.summary import Summary


@dataclass(frozen=True)
class ColumnResults:
    fits: dict[str, Results]
    """The results by column name, in the order of the data's columns."""
    failures: dict[str, str]
    is_new: bool
    """Whether any column had to be fitted, as opposed to being read from a finished folder."""


def fit_columns(
    columns: EachColumn,
    out: Path | None,
    monitor: Monitor,
    *,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> ColumnResults:
    """Fit each column, saving its results in a folder inside `out` as soon as it is done.

    A column whose folder already holds its results is not fitted again.
    """
    if out:
        refuse_other_kind(out, None)
    experiments = columns.experiments
    folders = {label: Folder(out / one.config.name, one.identity, force) for label, one in experiments.items() if out}
    found = {label: read_results(folder.path) for label, folder in folders.items() if folder.is_finished()}
    jobs = [Job(label, _run_column, experiment) for label, experiment in experiments.items() if label not in found]
    if scheduler is not None and jobs:
        check_scheduler(scheduler)
    for label in folders:
        if label not in found:
            folders[label].check_writable()
    failures = {}
    with closing(run_jobs(jobs, len(jobs), monitor, unit="columns", workers=workers, scheduler=scheduler)) as records:
        for label, record in records:
            if (failure := failure_in(record)) is not None:
                failures[label] = failure
                continue
            found[label] = _results(experiments[label], record)
            if folder := folders.get(label):
                with folder.claimed():
                    folder.write(found[label])
    failures = {label: failures[label] for label in experiments if label in failures}
    if not found:
        raise nothing_fitted_error(failures | columns.refused)
    fits = {label: found[label] for label in experiments if label in found}
    return ColumnResults(fits, columns.refused | failures, is_new=bool(jobs))


@dataclass(frozen=True)
class _Assembled:
    """What a worker sends back besides the draws. The rest of `Results` is rebuilt from the experiment."""

    summary: str
    mmse: Array
    trace: Array


def _run_column(experiment: Experiment, context: JobContext) -> Record:
    return or_failure(partial(_assembled, experiment, context))


def _assembled(experiment: Experiment, context: JobContext) -> Record:
    results = assemble(experiment, *sampled(experiment, context))
    mmse = np.array(list(results.estimates.mmse.values()))
    trace = np.column_stack(astuple(results.trace))
    return packed(_Assembled(summary_json(results.summary.as_dict()), mmse, trace)) | packed(results.draws)


def _results(experiment: Experiment, record: Record) -> Results:
    assembled = unpacked(_Assembled, record)
    summary = Summary.model_validate(json.loads(assembled.summary))
    mmse = {name: Mmse(*row) for name, row in zip(summary.parameters, assembled.mmse.tolist(), strict=True)}
    return Results(
        Estimates(summary, mmse),
        experiment.saved_config,
        replace(experiment.observations, dates=experiment.saved_dates),
        Trace.of(assembled.trace),
        unpacked(Draws, record),
    )
