"""The temporary folder through which jobs go to local workers, and their records and progress come back.

joblib's workers all reply through one pipe. If one is killed halfway through a long reply, joblib waits for the rest
for ever. A write of a few bytes is atomic, so only a job's number goes through the pipe, and the rest goes in files:

    N.job      job number N, and the name of the file with its shared data
    N.shared   the shared data that job N was the first to need
    N.running  when the job began and how far it has come; it is there only while the job runs
    N.reply    its record, or its error

Only the user can open the folder, and it is removed at the end of the run.
"""

import pickle
import shutil
import struct
import sys
import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import lru_cache
from math import nan
from pathlib import Path
from typing import Any

import cloudpickle

from stablefit.errors import RunError
from stablefit.methods.base import Record
from stablefit.parallel.jobs import Job
from stablefit.parallel.progress import Running
from stablefit.parallel.workers import run_job
from stablefit.store.checkpoints import load_record

_START_AND_SHARE = struct.Struct("dd")


class Mailbox:
    """The parent's side of the folder. `run_posted` is the workers' side."""

    def __init__(self) -> None:
        with _explained():
            self.folder = Path(tempfile.mkdtemp(prefix="stablefit-")).absolute()
        self._posted = 0
        self._shared: Any = None
        self._latest_shared_file = ""
        self._shared_files: dict[int, str] = {}

    def post(self, job: Job) -> int:
        """Writes the job down, and returns its number."""
        number = self._posted = self._posted + 1
        if number == 1 or job.shared is not self._shared:
            previous = self._latest_shared_file
            self._shared, self._latest_shared_file = job.shared, f"{number}.shared"
            _write(self.folder / self._latest_shared_file, job.shared)
            self._remove_if_unused(previous)
        self._shared_files[number] = self._latest_shared_file
        _write(self.folder / f"{number}.job", (replace(job, key=None, shared=None), self._latest_shared_file))
        return number

    def has_reply(self, number: int) -> bool:
        return (self.folder / f"{number}.reply").exists()

    def collect(self, number: int) -> Record:
        """Returns the job's record or raises its error, and removes its files."""
        with _explained():
            reply = pickle.loads((self.folder / f"{number}.reply").read_bytes())
            for kind in ("job", "reply"):
                (self.folder / f"{number}.{kind}").unlink()
            self._remove_if_unused(self._shared_files.pop(number))
        if isinstance(reply, BaseException):
            raise reply
        return reply

    def running(self) -> list[Running]:
        found = []
        for path in self.folder.glob("*.running"):
            # The job may have just begun, or just ended.
            with suppress(OSError, struct.error):
                found.append(Running(*_START_AND_SHARE.unpack(path.read_bytes())))
        return found

    def interrupted(self) -> set[int]:
        """The jobs that were running when the workers died. They no longer count as running."""
        paths = list(self.folder.glob("*.running"))
        for path in paths:
            path.unlink(missing_ok=True)
        return {int(path.stem) for path in paths}

    def remove(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)

    def _remove_if_unused(self, name: str) -> None:
        if name and name != self._latest_shared_file and name not in self._shared_files.values():
            (self.folder / name).unlink()


def run_posted(folder: str, number: int) -> tuple[int, float]:
    """Runs in a worker. Returns the job's number, and the seconds that it took."""
    stem = Path(folder, str(number))
    began = time.monotonic()
    reply: Record | BaseException
    try:
        with _marked_as_running(stem) as mark:
            mark(began, nan)
            job, shared_file = pickle.loads(stem.with_suffix(".job").read_bytes())
            job = replace(job, shared=_shared_data(Path(folder, shared_file)))
            # A worker's first job waits for imports, which say nothing of how long the other jobs will take.
            began = time.monotonic()
            mark(began, nan)
            reply = _saved_record(job) or run_job(job, lambda share: mark(began, share))
    except (Exception, SystemExit) as error:
        reply = _portable(error)
    # Workers end by a kill, which would lose what a job has printed.
    with suppress(OSError, AttributeError):
        sys.stdout.flush()
    _write(stem.with_suffix(".reply"), reply)
    return number, time.monotonic() - began


def _saved_record(job: Job) -> Record | None:
    """An earlier worker may have saved the record, and died before it could reply."""
    return load_record(job.checkpoint, note=lambda text: None) if job.checkpoint else None


@lru_cache(maxsize=1)
def _shared_data(path: Path) -> Any:
    with path.open("rb") as stream:
        return pickle.load(stream)


@contextmanager
def _marked_as_running(stem: Path) -> Iterator[Callable[[float, float], None]]:
    path = stem.with_suffix(".running")
    with _explained():
        stream = path.open("wb", buffering=0)

    def mark(began: float, share: float) -> None:
        # Written over in place, so that a reader never finds the file empty.
        with _explained():
            stream.seek(0)
            stream.write(_START_AND_SHARE.pack(began, share))

    try:
        yield mark
    finally:
        stream.close()
        # Windows refuses while the parent is reading it. It then goes with the folder.
        with suppress(OSError):
            path.unlink()


def _write(path: Path, content: object) -> None:
    """The file takes its name only when it is whole."""
    draft = path.with_name(f"{path.name}.draft")
    with _explained():
        with draft.open("wb") as stream:
            cloudpickle.dump(content, stream)
        draft.replace(path)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise RunError(
            f"cannot pass work to the workers through the temporary folder: {error.strerror or error}. "
            "Make room there, name another folder in the environment variable TMPDIR, or use --jobs 1"
        ) from None


def _portable(error: BaseException) -> BaseException:
    """The error with its traceback as text, or a stand-in if it would not survive pickling."""
    trace = "".join(traceback.format_exception(error))
    try:
        copy = pickle.loads(pickle.dumps(error))
    except Exception:
        return RuntimeError(trace)
    copy.add_note(f"In a worker process:\n{trace}")
    return copy
