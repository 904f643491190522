import json
import socket
import subprocess
import sys
import threading
from concurrent.futures import Future

import pytest

from stablefit import InputError, RunError, __version__
from stablefit.engine import cluster as cluster_module
from stablefit.engine.workers import Job

distributed = pytest.importorskip("distributed")

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
WITHOUT_STABLEFIT = "import sys; sys.modules['stablefit'] = None"


class Cluster:
    """A real scheduler and its workers. Each test asks for what it needs, and only what is missing is started."""

    def __init__(self, folder, until):
        self.folder, self.until = folder, until
        self.scheduler, self.client, self.workers = None, None, []

    def spawn(self, role, *arguments, prelude=""):
        program = f"{prelude}\nfrom distributed.cli.dask_{role} import main; main()"
        with (self.folder / f"{role}.log").open("a") as log:
            command = [sys.executable, "-c", program, *arguments, *LOOPBACK]
            return subprocess.Popen(command, cwd=self.folder, stdout=log, stderr=log)

    def having(self, workers):
        if self.scheduler is None or self.scheduler.poll() is not None:
            self.stop()
            (card := self.folder / "scheduler.json").unlink(missing_ok=True)
            self.scheduler = self.spawn("scheduler", "--port=0", f"--scheduler-file={card}", prelude=WITHOUT_STABLEFIT)
            self.until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
            self.address = json.loads(card.read_text())["address"]
            self.client = distributed.Client(self.address, timeout=60, set_as_default=False)
        while len(self.workers) > workers:
            self.kill(self.workers[-1])
        options = ("--no-nanny", "--nthreads=1", f"--local-directory={self.folder}")
        self.workers += [self.spawn("worker", self.address, *options) for _ in range(workers - len(self.workers))]
        self.until(lambda: len(self.client.nthreads()) == workers)
        return self.address

    def execute(self, code):
        self.client.run(exec, code, {})

    def trap(self, worker, marker):
        """The worker's next replicate never ends."""
        self.execute(
            "import os, pathlib, time; from stablefit.engine import workers\n"
            f"if os.getpid() == {worker.pid}:\n"
            f"    workers.run_job = lambda job: (pathlib.Path({str(marker)!r}).touch(), time.sleep(600))"
        )

    def allow_failures(self, count):
        self.client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", count))

    def kill(self, worker):
        worker.kill()
        worker.wait()
        self.workers.remove(worker)

    def stop(self):
        if self.client:
            self.client.close()
        for worker in list(self.workers):
            self.kill(worker)
        if self.scheduler:
            self.scheduler.kill()
            self.scheduler.wait()


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, until):
    started = Cluster(tmp_path_factory.mktemp("cluster"), until)
    yield started
    started.stop()


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 60)
    monkeypatch.setattr(cluster_module, "_POLL_SECONDS", 0.05)


def in_background(call):
    future = Future()

    def attempt():
        try:
            future.set_result(call())
        except BaseException as error:
            future.set_exception(error)

    threading.Thread(target=attempt, daemon=True).start()
    return future


def test_a_run_waits_for_workers_and_never_computes_locally(cluster, tmp_path, small, run, log, until, monkeypatch):
    address = cluster.having(workers=0)
    monkeypatch.setattr("stablefit.engine.workers.run_job", lambda job: pytest.fail("it ran in the client"))
    results = in_background(lambda: run(small(tmp_path), scheduler=address, monitor=log))
    until(lambda: log.notes or results.done())
    cluster.having(workers=1)
    assert results.result(120)[0].estimates.summary["replicates"] == 2
    assert len(log.notes) == 1 and "no workers yet" in log.notes[0]


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ("stablefit.__version__ = '9.9'", "has stablefit 9.9 and Python 3.[0-9]+"),
        (WITHOUT_STABLEFIT, "lacks stablefit"),
    ],
)
def test_an_unfit_worker_is_named_before_anything_is_written(cluster, tmp_path, small, run, change, message):
    address = cluster.having(workers=1)
    cluster.execute(f"import sys, stablefit; sys.kept = stablefit; {change}")
    try:
        with pytest.raises(RunError, match=f"worker tcp://127.0.0.1:.* {message}; .* stablefit {__version__}"):
            run(small(tmp_path / "out"), scheduler=address)
        assert not (tmp_path / "out").exists()
        # One that joins later has missed the first check.
        with pytest.MonkeyPatch.context() as patch, pytest.raises(RunError, match=r"a worker cannot run .*stablefit"):
            patch.setattr(cluster_module, "_check_workers", lambda client: None)
            in_background(lambda: run(small(tmp_path / "out"), scheduler=address)).result(120)
    finally:
        cluster.execute(f"import sys; sys.modules['stablefit'] = sys.kept; sys.kept.__version__ = {__version__!r}")


def test_configs_give_the_local_numbers_without_a_shared_disk_though_a_worker_dies(
    cluster, tmp_path, small, run, contents, until
):
    def requests(out):
        return (
            small(out / "one", "replicates=4"),
            small(out / "two", config="smoke_bi"),
            small(out / "three", "method=exact", "summary=efficient"),
        )

    address, remote, marker = cluster.having(workers=2), tmp_path / "remote", tmp_path / "trapped"
    cluster.execute(
        "import sys\n"
        "def refuse(event, arguments):\n"
        f"    assert event != 'open' or not str(arguments[0]).startswith({str(remote)!r})\n"
        "sys.addaudithook(refuse)"
    )
    cluster.trap(victim := cluster.workers[-1], marker)
    results = in_background(lambda: run(*requests(remote), scheduler=address))
    until(lambda: marker.exists() or results.done())
    cluster.kill(victim)
    assert len(results.result(120)) == 3
    run(*requests(tmp_path / "local"))
    for name in ("one", "two", "three"):
        assert contents(remote / name) == contents(tmp_path / "local" / name)


def test_a_replicate_that_dask_gives_up_on_ends_the_run(cluster):
    class Fatal:
        def run(self, task):
            import os

            os._exit(1)

    address = cluster.having(workers=1)
    cluster.allow_failures(0)
    with pytest.raises(RunError, match="killed several workers"):
        in_background(lambda: list(cluster_module.run_on_cluster([Job(0, 1, Fatal(), 1, None)], address))).result(120)
    cluster.kill(cluster.workers[0])
    cluster.allow_failures(3)


def test_a_scheduler_that_dies_gets_a_message_and_loses_no_replicate(cluster, tmp_path, start, until):
    address, marker = cluster.having(workers=1), tmp_path / "trapped"
    cluster.execute(
        "import pathlib, time; from stablefit.engine import workers\n"
        "def once(job, run=workers.run_job):\n"
        f"    workers.run_job = lambda job: (pathlib.Path({str(marker)!r}).touch(), time.sleep(600))\n"
        "    return run(job)\n"
        "workers.run_job = once"
    )
    patience = "from stablefit.engine import cluster; cluster._CONNECT_SECONDS = 60"
    process = start("smoke", "--out", tmp_path, "--scheduler", address, prelude=patience)
    until(lambda: process.poll() is not None or (marker.exists() and any(tmp_path.rglob("replicate-*.npz"))))
    cluster.client.close()
    cluster.scheduler.kill()
    cluster.scheduler.wait()
    status, errors = process.outcome()
    assert status == 1 and "scheduler has stopped answering" in errors
    assert len(list(tmp_path.rglob("replicate-*.npz"))) == 1


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_does_not_answer(tmp_path, small, run, monkeypatch, listening):
    monkeypatch.setattr(cluster_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(RunError, match=f"no Dask scheduler answered at {address};"):
            in_background(lambda: run(small(tmp_path / "out"), scheduler=address)).result(120)
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize(
    "address", ["", "127.0.0.1", "tcp://", "127.0.0.1:port", "http://127.0.0.1:0", "127.0.0.1:99999"]
)
def test_a_malformed_address(small, run, monkeypatch, address):
    monkeypatch.setattr(distributed, "Client", lambda *args, **options: pytest.fail("it tried to connect"))
    with pytest.raises(InputError, match="--scheduler needs a host and a port"):
        run(small(None), scheduler=address)


def test_a_missing_extra(small, run, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with socket.socket() as unused, pytest.raises(InputError, match=r"stablefit\[cluster\]"):
        unused.bind(("127.0.0.1", 0))
        run(small(None), scheduler=f"127.0.0.1:{unused.getsockname()[1]}")
