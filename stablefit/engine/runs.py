"""Running experiments: each is planned, its replicates become jobs, and their records are assembled and saved."""

from collections import Counter
from collections.abc import Generator, Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from functools import partial
from pathlib import Path

from stablefit.config.experiment import Experiment
from stablefit.engine.assembly import assemble
from stablefit.engine.planning import Plan, make_plan
from stablefit.engine.replicates import run_replicate
from stablefit.errors import InputError
from stablefit.methods.base import Record
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job
from stablefit.parallel.progress import Monitor
from stablefit.parallel.scheduler import check_scheduler
from stablefit.parallel.workers import labelled, single_blas_thread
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
    records: dict[int, Record] = field(default_factory=dict)
    claim: ExitStack = field(default_factory=ExitStack)

    @property
    def replicates(self) -> int:
        return self.request.experiment.config.replicates

    def jobs(self) -> Iterator[Job]:
        for replicate in range(1, self.replicates + 1):
            work = partial(run_replicate, seed=self.request.experiment.config.seed, replicate=replicate)
            checkpoint = self.folder.checkpoint(f"replicate-{replicate}") if self.folder else None
            yield Job((self, replicate), work, self.plan.estimator, checkpoint, self.label)

    def finish(self) -> Results:
        records = [self.records.pop(replicate) for replicate in sorted(self.records)]
        with labelled(self.label), single_blas_thread():
            results = assemble(self.request.experiment, self.plan, records)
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
    """Yield each request with its results as it finishes, or with None if its folder already held them.

    Every request is checked and planned before anything is written.
    """
    _refuse_shared_folders(requests)
    finished = []
    unfinished = []
    for request in requests:
        folder = Folder(request.path, request.experiment.identity, force) if request.path else None
        if folder and folder.is_finished():
            finished.append((request, folder))
        else:
            unfinished.append((request, folder))
    if scheduler is not None and unfinished:
        check_scheduler(scheduler)
    runs = [_planned(request, folder, monitor, named=len(requests) > 1) for request, folder in unfinished]
    for request, folder in finished:
        folder.tidy()
        yield request, None
    if runs:
        yield from _run_all(runs, monitor, workers, scheduler)


def _refuse_shared_folders(requests: Sequence[Request]) -> None:
    paths = [request.path for request in requests if request.path]
    # Many file systems ignore case.
    uses = Counter(str(path).casefold() for path in paths)
    for path in paths:
        if uses[str(path).casefold()] > 1:
            raise InputError(f"two configs would both write to {path}; give each its own name")


def _planned(request: Request, folder: Folder | None, monitor: Monitor, named: bool) -> _Run:
    label = request.experiment.config.name if named else ""
    with labelled(label), single_blas_thread():
        plan = make_plan(request.experiment, monitor.note)
    return _Run(request, folder, plan, label)


def _run_all(
    runs: list[_Run], monitor: Monitor, workers: int | None, scheduler: str | None
) -> Iterator[tuple[Request, Results]]:
    with ExitStack() as stack:
        for run in runs:
            if run.folder:
                stack.enter_context(run.claim)
                run.claim.enter_context(run.folder.claimed())
        jobs = (job for run in runs for job in run.jobs())
        total = sum(run.replicates for run in runs)
        records = run_jobs(jobs, total, monitor, unit="replicates", workers=workers, scheduler=scheduler)
        for (run, replicate), record in stack.enter_context(closing(records)):
            run.records[replicate] = record
            if len(run.records) == run.replicates:
                yield run.request, run.finish()
