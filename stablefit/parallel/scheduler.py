"""The connection to a Dask scheduler, and what is known of its workers. Only Dask's public client is used."""

import logging
import re
import threading
import time
import traceback
import warnings
from collections.abc import Callable
from concurrent import futures
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from typing import Any

from stablefit.errors import InputError, RunError
from stablefit.parallel.jobs import GO_ON
from stablefit.version import __version__

Note = Callable[[str], None]

# Dask imports its optional libraries as it connects, which is slow on a busy machine.
_CONNECT_SECONDS = 10
_CLOSE_SECONDS = 2
# A scheduler that has answered once may only be busy, so it gets a note first, and then this long again twice over.
_SILENCE_SECONDS = 10
# Workers send a heartbeat at least every two seconds, on a cluster of up to 200.
_FROZEN_SECONDS = 8
# A worker that takes longer to tell its versions is checked later, while the run goes on.
_ANSWER_SECONDS = 3
# How often a wait looks at the connection.
_GLANCE_SECONDS = 0.2
_LARGEST_PORT = 65_535
_ADDRESS = re.compile(r"(?:(?:tcp|tls|ws|wss|ucx)://)?(?:[\w.-]+|\[[\w:.%]+\]):(\d{1,5})", re.ASCII)

# Code travels as text, since a function's bytecode can crash another version of Python.
PYTHON_VERSION = "'%d.%d' % __import__('sys').version_info[:2]"
STABLEFIT_VERSION = "__import__('stablefit').__version__"
_DASK_VERSION = "__import__('distributed').__version__"
_SCHEDULER_VERSIONS = f"{{'Python': {PYTHON_VERSION}, 'Dask': {_DASK_VERSION}}}"
WORKER_VERSIONS = f"{{**{_SCHEDULER_VERSIONS}, 'stablefit': {STABLEFIT_VERSION}}}"


def check_scheduler(address: str) -> None:
    """Fails now if a run there would fail at its start."""
    scheduler = Scheduler(address, note=lambda text: None)
    try:
        Roster(scheduler, note=lambda text: None).check_now()
    finally:
        scheduler.close()


def in_background(call: Callable[[], Any]) -> futures.Future:
    """Dask's own timeouts miss a peer that accepts a connection and then says nothing, so such calls get a thread."""
    outcome: futures.Future = futures.Future()

    def attempt() -> None:
        try:
            outcome.set_result(call())
        except BaseException as error:
            outcome.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return outcome


def own_versions() -> dict[str, str]:
    return eval(WORKER_VERSIONS)


def refuse_other_versions(who: str, versions: dict[str, str]) -> None:
    own = own_versions()
    others = [f"{name} {version}" for name, version in versions.items() if version != own[name]]
    if others:
        raise unfit(who, "has " + " and ".join(others))


def unfit(who: str, fault: str) -> RunError:
    own = own_versions()
    return RunError(
        f"{who} {fault}; start the scheduler and every worker from an environment like this one, "
        f"with Python {own['Python']}, Dask {own['Dask']} and stablefit {__version__}"
    )


def scheduler_lost() -> RunError:
    return RunError(f"the Dask scheduler has stopped answering; restart it, or leave out --scheduler. {GO_ON}")


class Scheduler:
    """A client of a scheduler whose versions have been checked."""

    def __init__(self, address: str, note: Note) -> None:
        self._note = note
        self.client = _connect(address)
        try:
            versions = self.ask(lambda: self.client.run_on_scheduler(eval, _SCHEDULER_VERSIONS))
            refuse_other_versions("the Dask scheduler", versions)
        except BaseException:
            self.close()
            raise

    def ask(self, question: Callable[[], Any]) -> Any:
        """The answer to a call that involves no worker."""
        if self.client.status == "running":
            answer = in_background(question)
            if self._stays_silent(answer, _SILENCE_SECONDS):
                self._note(f"the Dask scheduler is not answering; waiting {2 * _SILENCE_SECONDS} s more")
                self._stays_silent(answer, 2 * _SILENCE_SECONDS)
            with suppress(Exception):
                return answer.result(timeout=0)
        raise scheduler_lost()

    def close(self) -> None:
        _close(self.client)

    def _stays_silent(self, answer: futures.Future, seconds: float) -> bool:
        """Waits for the answer, but not beyond the connection's end: Dask would go on dialling a dead scheduler."""
        deadline = time.monotonic() + seconds
        while self.client.status == "running" and not answer.done():
            if time.monotonic() > deadline:
                return True
            futures.wait([answer], _GLANCE_SECONDS)
        return False


def _connect(address: str) -> Any:
    match = _ADDRESS.fullmatch(address)
    if not match or not 0 < int(match[1]) <= _LARGEST_PORT:
        raise InputError(f"--scheduler needs a host and a port, such as tcp://127.0.0.1:8786, not {address!r}")
    try:
        from distributed import Client
    except ImportError:
        raise InputError("--scheduler needs Dask; install it with: pip install 'dask[distributed]'") from None

    class TidyClient(Client):
        """It closes itself if it fails to start. Left open, it would hold up Python's exit."""

        def start(self, **options: Any) -> None:
            try:
                super().start(**options)
            except Exception:
                _close(self)
                raise

    # Dask logs a traceback for each failure that gets a message here, at times after the client has closed.
    for name in ("distributed", "distributed.client"):
        logging.getLogger(name).setLevel(logging.CRITICAL + 1)
    # Its warning of other versions would repeat the message that they get here.
    with warnings.catch_warnings(action="ignore"):
        attempt = in_background(partial(TidyClient, address, timeout=_CONNECT_SECONDS, set_as_default=False))
        try:
            return attempt.result(_CONNECT_SECONDS)
        except OSError:
            attempt.add_done_callback(_close_if_connected)
            message = f"no Dask scheduler answered at {address}; check the address, and that it is running"
            raise RunError(message) from None
        except Exception as error:  # Another kind of server can cause almost any error.
            cause = "".join(traceback.format_exception_only(error)).strip()
            raise unfit(f"the server at {address}", f"is not a scheduler that this Dask can use ({cause})") from None


def _close_if_connected(attempt: futures.Future) -> None:
    """For a scheduler that answers after it has been given up."""
    if attempt.exception() is None:
        _close(attempt.result())


def _close(client: Any) -> None:
    futures.wait([in_background(client.close)], _CLOSE_SECONDS)


@dataclass
class _Member:
    threads: int
    versions: futures.Future
    heartbeat: float
    """By the scheduler's clock, which may differ from ours."""
    heard_at: float
    is_checked: bool = False


class Roster:
    """The scheduler's workers. Each is checked when it joins, and one whose heartbeat stops is counted as frozen."""

    def __init__(self, scheduler: Scheduler, note: Note) -> None:
        self._scheduler = scheduler
        self._note = note
        self._members: dict[str, _Member] = {}
        self._said_empty = False
        self.frozen: set[str] = set()
        self.alive: set[str] = set()

    @property
    def threads(self) -> int:
        return sum(self._members[address].threads for address in self.alive)

    @property
    def has_fit_worker(self) -> bool:
        return any(member.is_checked for member in self._members.values())

    def check_now(self) -> None:
        self.update()
        futures.wait([self._members[address].versions for address in self.alive], _ANSWER_SECONDS)
        self._refuse_unfit()

    def update(self) -> None:
        client = self._scheduler.client
        listed = self._scheduler.ask(lambda: client.scheduler_info(n_workers=-1))["workers"]
        now = time.monotonic()
        latest = max((entry["last_seen"] for entry in listed.values()), default=0)
        self._members = {address: self._member(address, entry, now, latest) for address, entry in listed.items()}
        self._refuse_unfit()
        frozen = {address for address, member in self._members.items() if now - member.heard_at > _FROZEN_SECONDS}
        for address in sorted(frozen - self.frozen):
            self._note(f"the worker {address} has stopped answering; its jobs go to other workers")
        self.frozen = frozen
        self.alive = self._members.keys() - frozen
        if not self.alive and not self._said_empty:
            self._note("the scheduler has no workers that answer; waiting for some (Ctrl-C stops)")
        self._said_empty = not self.alive

    def _member(self, address: str, entry: dict[str, Any], now: float, latest_heartbeat: float) -> _Member:
        member = self._members.get(address)
        if member is None:
            versions = self._ask_versions(address)
            silence = latest_heartbeat - entry["last_seen"]
            return _Member(entry["nthreads"], versions, entry["last_seen"], heard_at=now - silence)
        if entry["last_seen"] != member.heartbeat:
            member.heartbeat = entry["last_seen"]
            member.heard_at = now
        return member

    def _ask_versions(self, address: str) -> futures.Future:
        return in_background(lambda: self._scheduler.client.run(eval, WORKER_VERSIONS, workers=[address])[address])

    def _refuse_unfit(self) -> None:
        for address, member in self._members.items():
            if not member.is_checked and member.versions.done():
                self._check(address, member)

    def _check(self, address: str, member: _Member) -> None:
        who = f"the worker {address}"
        error = member.versions.exception()
        if isinstance(error, OSError):
            # The connection broke. If the worker has died, it will be off the next list.
            member.versions = self._ask_versions(address)
            return
        if isinstance(error, ImportError):
            raise unfit(who, "lacks stablefit")
        if error is not None:
            raise unfit(who, f"cannot tell its versions ({error!r})")
        refuse_other_versions(who, member.versions.result())
        member.is_checked = True
