"""A job: a piece of work that can run in any process, and that gives a record of plain arrays."""

from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Protocol

from stablefit.methods.base import Checkpoint, Record

GO_ON = "Finished work is kept; run the same command again to go on"


@dataclass(frozen=True)
class JobContext:
    """What the engine lends to a job while it runs."""

    report: Callable[[float], None]
    """Takes the share of the job that is done, or NaN if that is unknown. It is cheap enough to call at every step."""
    checkpoint: Checkpoint | None
    """Keeps the state of a long job. None without a checkpoint file, and on a cluster."""


@dataclass(frozen=True, eq=False)
class Job:
    """The call `work(shared, context)`. A job may run twice, so its record must depend on these fields alone."""

    key: Any
    """Comes back with the record. It stays in the caller's process."""
    work: Callable[[Any, JobContext], Record]
    """It travels with each job, so it should be small: a function, or a `functools.partial` of one."""
    shared: Any = None
    """Jobs that follow each other and hold the same object send it to each worker once. They must not change it."""
    checkpoint: Path | None = None
    """The file that keeps the record, from `Folder.checkpoint`. A job whose record is there does not run again."""
    label: str = ""
    """Starts the message of an error in this job."""


Finished = tuple[Job, Record]


class Pool(Protocol):
    """A place where jobs run."""

    @property
    def capacity(self) -> int:
        """How many jobs it should hold at once, running or waiting."""

    def submit(self, job: Job) -> None: ...

    def take(self) -> Finished:
        """Waits for any job to finish, and raises its error if it failed. The record is in its checkpoint file."""

    def close(self) -> None:
        """Stops whatever still runs."""
