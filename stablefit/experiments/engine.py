"""The engine behind `run` and `fit`: it plans experiments, shares out their replicates and keeps what finishes."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from stablefit.errors import InputError
from stablefit.estimators.base import Record
from stablefit.experiments.assembly import assemble
from stablefit.experiments.checkpoints import load_record, record_path, save_record, stage_path
from stablefit.experiments.cluster import run_on_cluster
from stablefit.experiments.experiment import Experiment
from stablefit.experiments.folder import Folder
from stablefit.experiments.methods import Plan, make_plan
from stablefit.experiments.progress import Monitor, relayed
from stablefit.experiments.results import Results
from stablefit.experiments.workers import Job, run_locally, tuned


@dataclass(frozen=True)
class Request:
    experiment: Experiment
    path: Path | None = None
    """The results folder. None keeps the results in memory only."""


@dataclass
class _Run:
    request: Request
    folder: Folder | None
    plan: Plan
    records: dict[int, Record] = field(default_factory=dict)

    @property
    def name(self) -> str:
        return self.request.experiment.config.name

    @property
    def missing(self) -> list[int]:
        return [i for i in range(1, self.request.experiment.config.replicates + 1) if i not in self.records]

    def restore(self, monitor: Monitor) -> None:
        assert self.folder

        def note(text: str) -> None:
            monitor.note(f"{self.name}: {text}")

        for replicate in self.missing:
            if record := load_record(record_path(self.folder.checkpoints, replicate), note):
                self.records[replicate] = record
            elif state := load_record(stage_path(self.folder.checkpoints, replicate), note):
                note(f"replicate {replicate} resumes after stage {state['stage'][-1]}")
        if self.records:
            note(f"resuming, with {len(self.records)} finished replicate(s) kept")

    def keep(self, replicate: int, record: Record) -> None:
        self.records[replicate] = record
        if self.folder:
            save_record(record_path(self.folder.checkpoints, replicate), record)
            stage_path(self.folder.checkpoints, replicate).unlink(missing_ok=True)

    def finish(self) -> Results:
        with tuned():
            results = assemble(self.request.experiment, self.plan, [self.records.pop(i) for i in sorted(self.records)])
        if self.folder:
            self.folder.write(results)
        return results


def run_experiments(
    requests: Sequence[Request],
    monitor: Monitor,
    *,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Iterator[tuple[Request, Results | None]]:
    """Each request as it finishes, with None if its folder already held the result.

    Every request is checked and planned before anything is written.
    """
    paths = [request.path for request in requests if request.path]
    if twice := [path for path in paths if paths.count(path) > 1]:
        raise InputError(f"two configs would both write to {twice[0]}; give each its own name")
    folders = [Folder(r.path, r.experiment.identity, force) if r.path else None for r in requests]
    finished = [bool(folder and folder.is_finished()) for folder in folders]
    runs = [_planned(requests[i], folders[i], monitor) for i, done in enumerate(finished) if not done]
    yield from ((request, None) for request, done in zip(requests, finished, strict=True) if done)

    with ExitStack() as stack:
        for run in runs:
            if run.folder:
                stack.enter_context(run.folder.claimed())
                run.restore(monitor)
        jobs = [
            Job(index, replicate, run.plan.estimator, run.request.experiment.config.seed, _shared(run, scheduler))
            for index, run in enumerate(runs)
            for replicate in run.missing
        ]
        yield from [(run.request, run.finish()) for run in runs if not run.missing]
        if watched := {job.checkpoints: runs[job.experiment].name for job in jobs if job.checkpoints}:
            stack.enter_context(relayed(monitor, watched))
        finishing = run_on_cluster(jobs, scheduler) if scheduler and jobs else run_locally(jobs, workers)
        for index, replicate, record in stack.enter_context(closing(finishing)):
            run = runs[index]
            run.keep(replicate, record)
            monitor.finished(run.name, replicate, len(run.records), run.request.experiment.config.replicates)
            if not run.missing:
                yield run.request, run.finish()


def _planned(request: Request, folder: Folder | None, monitor: Monitor) -> _Run:
    with tuned():
        return _Run(request, folder, make_plan(request.experiment, monitor.note))


def _shared(run: _Run, scheduler: str | None) -> Path | None:
    # Absolute, since a worker may be reused after the caller has changed its working folder.
    return run.folder.checkpoints.absolute() if run.folder and not scheduler else None
