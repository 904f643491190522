"""The engine behind `run` and `fit`: it plans experiments, shares out their replicates and keeps what finishes."""

from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from pathlib import Path

from stablefit.config.experiment import Experiment
from stablefit.engine.assembly import assemble
from stablefit.engine.cluster import check_scheduler, run_on_cluster
from stablefit.engine.planning import Plan, make_plan
from stablefit.engine.progress import Monitor, relayed
from stablefit.engine.workers import Job, labelled, run_locally, single_blas_thread
from stablefit.errors import InputError
from stablefit.methods.base import Record
from stablefit.store.checkpoints import load_record, record_path, save_finished, stage_path
from stablefit.store.folder import Folder
from stablefit.store.results import Results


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
    label: str
    shares_disk: bool
    records: dict[int, Record] = field(default_factory=dict)
    claim: ExitStack = field(default_factory=ExitStack)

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

    def jobs(self, index: int) -> list[Job]:
        # Absolute, since a worker may be reused after the caller has changed its working folder.
        checkpoints = self.folder.checkpoints.absolute() if self.folder and self.shares_disk else None
        seed = self.request.experiment.config.seed
        return [Job(index, replicate, self.plan.estimator, seed, checkpoints, self.label) for replicate in self.missing]

    def keep(self, replicate: int, record: Record) -> None:
        self.records[replicate] = record
        if self.folder and not self.shares_disk:
            save_finished(self.folder.checkpoints, replicate, record)

    def finish(self) -> Results:
        with labelled(self.label), single_blas_thread():
            results = assemble(self.request.experiment, self.plan, [self.records.pop(i) for i in sorted(self.records)])
        if self.folder:
            self.folder.write(results)
        self.claim.close()
        return results


def run_experiments(
    requests: Sequence[Request],
    monitor: Monitor,
    *,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> Generator[tuple[Request, Results | None], None, None]:
    """Each request as it finishes, with None if its folder already held the result.

    Every request is checked and planned before anything is written.
    """
    _refuse_shared_folders(requests)
    folders = [Folder(r.path, r.experiment.identity, force) if r.path else None for r in requests]
    finished = [bool(folder and folder.is_finished()) for folder in folders]
    if scheduler is not None and not all(finished):
        check_scheduler(scheduler)
    runs = []
    for request, folder, done in zip(requests, folders, finished, strict=True):
        if not done:
            label = request.experiment.config.name if len(requests) > 1 else ""
            with labelled(label), single_blas_thread():
                plan = make_plan(request.experiment, monitor.note)
            runs.append(_Run(request, folder, plan, label, shares_disk=scheduler is None))
    for request, folder, done in zip(requests, folders, finished, strict=True):
        if folder and done:
            folder.tidy()
            yield request, None
    yield from _carry_out(runs, monitor, workers, scheduler)


def _refuse_shared_folders(requests: Sequence[Request]) -> None:
    # Many file systems ignore case.
    paths = [str(request.path).casefold() for request in requests if request.path]
    if twice := [request.path for request in requests if paths.count(str(request.path).casefold()) > 1]:
        raise InputError(f"two configs would both write to {twice[0]}; give each its own name")


def _carry_out(
    runs: list[_Run], monitor: Monitor, workers: int | None, scheduler: str | None
) -> Iterator[tuple[Request, Results]]:
    with ExitStack() as stack:
        for run in runs:
            if run.folder:
                stack.enter_context(run.claim).enter_context(run.folder.claimed())
                run.restore(monitor)
        jobs = [job for index, run in enumerate(runs) for job in run.jobs(index)]
        for run in [run for run in runs if not run.missing]:
            yield run.request, run.finish()
        if watched := {job.checkpoints: runs[job.experiment].name for job in jobs if job.checkpoints}:
            stack.enter_context(relayed(monitor, watched))
        finishing = run_on_cluster(jobs, scheduler, monitor.note) if scheduler and jobs else run_locally(jobs, workers)
        for index, replicate, record in stack.enter_context(closing(finishing)):
            run = runs[index]
            run.keep(replicate, record)
            monitor.finished(run.name, replicate, len(run.records), run.request.experiment.config.replicates)
            if not run.missing:
                yield run.request, run.finish()
