import json
import os
import signal
import socket
import subprocess
import sys
import threading

import pytest

from stablefit import InputError, RunError, __version__
from stablefit.parallel import cluster as cluster_module
from stablefit.parallel import scheduler as scheduler_module
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job
from stablefit.parallel.scheduler import Roster, Scheduler, in_background
from tests.parallel import toy_jobs
from tests.parallel.toy_jobs import Counted, assert_all_scaled, scaling_jobs
from tests.running import PATIENCE

distributed = pytest.importorskip("distributed")
pytestmark = pytest.mark.slow

LOOPBACK = ("--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0")
WITHOUT_STABLEFIT = "sys.modules['stablefit'] = None"
# However the tests end, that closes the standard input of these processes, and they end too.
ENDING_WITH_THE_TESTS = "threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()"
# Each pair makes a process look unfit, and undoes that.
DISGUISES = {
    "has stablefit 9.9": ("stablefit.__version__ = '9.9'", f"stablefit.__version__ = {__version__!r}"),
    "lacks stablefit": (f"sys.kept = stablefit; {WITHOUT_STABLEFIT}", "sys.modules['stablefit'] = sys.kept"),
    "has Python 3.99": (
        "sys.kept = sys.version_info; sys.version_info = (3, 99, 0, 'final', 0)",
        "sys.version_info = sys.kept",
    ),
    "has Dask 2020.1": ("distributed.__version__ = '2020.1'", f"distributed.__version__ = {distributed.__version__!r}"),
}


class Cluster:
    """A real scheduler and its workers. Each test asks for what it needs, and only what is missing is started."""

    def __init__(self, folder, until):
        self.folder = folder
        self.until = until
        self.scheduler = None
        self.client = None
        self.workers = []

    def spawn(self, role, *arguments, prelude=""):
        program = "\n".join(
            [
                "import os, sys, threading",
                ENDING_WITH_THE_TESTS,
                prelude,
                f"from distributed.cli.dask_{role} import main; main()",
            ]
        )
        with (self.folder / f"{role}.log").open("a") as log:
            command = [sys.executable, "-c", program, *arguments, *LOOPBACK]
            return subprocess.Popen(command, cwd=self.folder, stdin=subprocess.PIPE, stdout=log, stderr=log)

    def having(self, workers):
        if self.scheduler is None or self.scheduler.poll() is not None:
            self.stop()
            self.start_scheduler()
        while len(self.workers) > workers:
            self.kill(self.workers[-1].pid)
        options = ("--no-nanny", "--nthreads=1", f"--local-directory={self.folder}")
        self.workers += [self.spawn("worker", self.address, *options) for _ in range(workers - len(self.workers))]
        self.until(lambda: len(self.client.nthreads()) == workers)
        return self.address

    def start_scheduler(self):
        card = self.folder / "scheduler.json"
        card.unlink(missing_ok=True)
        self.scheduler = self.spawn("scheduler", "--port=0", f"--scheduler-file={card}", prelude=WITHOUT_STABLEFIT)
        self.until(lambda: card.exists() and card.read_text().rstrip().endswith("}"))
        self.address = json.loads(card.read_text())["address"]
        self.client = distributed.Client(self.address, timeout=PATIENCE, set_as_default=False)

    def execute(self, code):
        self.client.run(exec, code, {})

    def allow_failures(self, count):
        self.client.run_on_scheduler(lambda dask_scheduler: setattr(dask_scheduler, "allowed_failures", count))

    def kill(self, pid):
        (worker,) = (worker for worker in self.workers if worker.pid == pid)
        worker.kill()
        worker.communicate()
        self.workers.remove(worker)

    def stop(self):
        if self.client:
            self.client.close()
        for worker in list(self.workers):
            self.kill(worker.pid)
        if self.scheduler:
            self.scheduler.kill()
            self.scheduler.communicate()
            self.scheduler = None


@pytest.fixture(scope="module")
def cluster(tmp_path_factory, until):
    started = Cluster(tmp_path_factory.mktemp("cluster"), until)
    yield started
    started.stop()


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    for limit in ("_CONNECT_SECONDS", "_SILENCE_SECONDS", "_FROZEN_SECONDS", "_ANSWER_SECONDS"):
        monkeypatch.setattr(scheduler_module, limit, PATIENCE)
    monkeypatch.setattr(cluster_module, "_POLL_SECONDS", 0.1)


@pytest.fixture
def started(log):
    """Runs jobs in the background, and gives the future of their records."""

    def start(jobs, address):
        jobs = list(jobs)
        return in_background(lambda: dict(run_jobs(jobs, len(jobs), log, scheduler=address)))

    return start


@pytest.fixture
def stuck(cluster, tmp_path, started, until):
    """A run whose first job is stuck, and the process that holds it."""

    def start(workers):
        marker = tmp_path / "marker"
        jobs = [Job("stuck", toy_jobs.stuck_once, marker), *scaling_jobs(8, folder=tmp_path)]
        outcome = started(jobs, cluster.having(workers))
        return outcome, until(lambda: toy_jobs.stuck_process(marker))

    return start


def assert_finished(outcome):
    records = outcome.result(PATIENCE)
    assert records.pop("stuck")["survived"]
    assert_all_scaled(records.items(), 8)


def test_a_run_waits_for_workers_and_sends_its_data_once(cluster, started, log, until):
    shared = Counted()
    outcome = started(scaling_jobs(100, shared), cluster.having(workers=0))
    until(lambda: log.notes or outcome.done())
    cluster.having(workers=1)
    records = outcome.result(PATIENCE)
    assert_all_scaled(records.items(), 100)
    assert os.getpid() not in {int(record["pid"]) for record in records.values()}
    assert shared.journeys == 1
    assert len(log.notes) == 1 and "no workers" in log.notes[0]


@pytest.mark.parametrize("fault", DISGUISES)
def test_an_unfit_worker_is_named_before_anything_is_written(cluster, tmp_path, small, run, started, fault):
    address = cluster.having(workers=1)
    disguise, undo = DISGUISES[fault]
    cluster.execute(f"import distributed, stablefit, sys; {disguise}")
    try:
        with pytest.raises(RunError, match=f"worker tcp://127.0.0.1:.* {fault}; .* stablefit {__version__}"):
            run(small(tmp_path / "out"), scheduler=address)
        assert not (tmp_path / "out").exists()
        # One that joins later may get a job before it has been checked.
        with pytest.MonkeyPatch.context() as patch, pytest.raises(RunError, match=r"^a worker (has|cannot run)"):
            patch.setattr(Roster, "_check", lambda roster, address, member: setattr(member, "is_checked", True))
            started([Job(1, toy_jobs.fatal)], address).result(PATIENCE)
    finally:
        cluster.execute(f"import distributed, sys; stablefit = sys.modules['stablefit']; {undo}")


@pytest.mark.parametrize("fault", ["has Python 3.99", "has Dask 2020.1"])
def test_an_unfit_scheduler_is_named(cluster, started, fault):
    address = cluster.having(workers=1)
    disguise, undo = DISGUISES[fault]
    cluster.client.run_on_scheduler(exec, f"import distributed, sys; {disguise}", {})
    try:
        with pytest.raises(RunError, match=f"^the Dask scheduler {fault};"):
            started(scaling_jobs(1), address).result(PATIENCE)
    finally:
        cluster.client.run_on_scheduler(exec, f"import distributed, sys; {undo}", {})


def test_configs_give_the_local_numbers_without_a_shared_disk(cluster, tmp_path, small, run, contents):
    def requests(out):
        return small(out / "one"), small(out / "two", config="smoke_bi")

    address = cluster.having(workers=1)
    remote = tmp_path / "remote"
    cluster.execute(
        "import sys\n"
        "def refuse(event, arguments):\n"
        f"    assert event != 'open' or not str(arguments[0]).startswith({str(remote)!r})\n"
        "sys.addaudithook(refuse)"
    )
    run(*requests(remote), scheduler=address)
    run(*requests(tmp_path / "local"))
    for name in ("one", "two"):
        assert contents(remote / name) == contents(tmp_path / "local" / name)


def test_a_jobs_error_comes_back_with_its_label(cluster, started):
    job = Job(1, toy_jobs.raising, InputError("narrow the priors"), label="second")
    with pytest.raises(InputError, match=r"^second: narrow the priors$"):
        started([job], cluster.having(workers=1)).result(PATIENCE)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_the_jobs_of_a_frozen_worker_go_to_another(cluster, stuck, started, log, monkeypatch):
    outcome, pid = stuck(workers=2)
    os.kill(pid, signal.SIGSTOP)
    monkeypatch.setattr(scheduler_module, "_FROZEN_SECONDS", 1.2)
    try:
        assert_finished(outcome)
        assert any("has stopped answering" in note for note in log.notes)
        assert_all_scaled(started(scaling_jobs(8), cluster.address).result(PATIENCE).items(), 8)
    finally:
        cluster.kill(pid)


@pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals")
def test_a_worker_that_was_only_slow_still_counts(cluster, tmp_path, started, log, until, monkeypatch):
    marker = tmp_path / "marker"
    outcome = started([Job("slow", toy_jobs.outlasting, marker)], cluster.having(workers=2))
    until(lambda: log.progress and log.progress.status().share == 0.5)
    slow = toy_jobs.stuck_process(marker)
    os.kill(slow, signal.SIGSTOP)
    monkeypatch.setattr(scheduler_module, "_FROZEN_SECONDS", 1.2)
    until((tmp_path / "marker-again").exists)
    os.kill(slow, signal.SIGCONT)
    assert outcome.result(PATIENCE)["slow"]["survived"]
    cluster.kill(next(worker.pid for worker in cluster.workers if worker.pid != slow))


def test_a_run_outlives_a_restart_of_the_cluster(cluster, stuck):
    outcome, pid = stuck(workers=1)
    # A worker without a nanny only shuts down, and would first wait for its job.
    cluster.kill(pid)
    cluster.having(workers=0)
    cluster.client.restart(wait_for_workers=False)
    cluster.having(workers=1)
    assert_finished(outcome)


def test_a_job_that_dask_gives_up_on_ends_the_run(cluster, started):
    address = cluster.having(workers=1)
    cluster.allow_failures(0)
    with pytest.raises(RunError, match=r"^big: several workers died on the same job"):
        started([Job(1, toy_jobs.fatal, label="big")], address).result(PATIENCE)
    cluster.kill(cluster.workers[0].pid)
    cluster.allow_failures(3)


def test_a_scheduler_that_dies_gets_a_message_and_loses_no_record(cluster, tmp_path, stuck, log, until):
    outcome, _ = stuck(workers=2)
    until(lambda: log.computed)
    cluster.client.close()
    cluster.scheduler.kill()
    cluster.scheduler.wait()
    with pytest.raises(RunError, match="scheduler has stopped answering"):
        outcome.result(PATIENCE)
    assert len(list(tmp_path.glob("job-*.npz"))) == log.computed


def test_a_connection_that_breaks_under_a_result_is_not_blamed_on_the_job(cluster, started, monkeypatch):
    address = cluster.having(workers=1)
    with pytest.raises(OSError, match="the job's own"):
        started([Job(1, toy_jobs.raising, OSError("the job's own"))], address).result(PATIENCE)

    def broken_transfer(future):
        raise distributed.comm.CommClosedError

    monkeypatch.setattr(distributed.Future, "result", broken_transfer)
    with pytest.raises(RunError, match="scheduler has stopped answering"):
        started(scaling_jobs(1), address).result(PATIENCE)


def test_a_question_ends_with_the_scheduler_that_was_asked(cluster, log):
    scheduler = Scheduler(cluster.having(workers=0), log.notes.append)
    cluster.client.close()
    test_is_over = threading.Event()

    def fatal_question():
        cluster.scheduler.kill()
        test_is_over.wait()

    try:
        with pytest.raises(RunError, match="scheduler has stopped answering"):
            in_background(lambda: scheduler.ask(fatal_question)).result(PATIENCE)
    finally:
        test_is_over.set()
        scheduler.close()
    assert not log.notes


@pytest.mark.parametrize("listening", [False, True])
def test_a_port_that_does_not_answer(tmp_path, small, run, monkeypatch, listening):
    monkeypatch.setattr(scheduler_module, "_CONNECT_SECONDS", 0.3)
    with socket.socket() as silent:
        silent.bind(("127.0.0.1", 0))
        if listening:
            silent.listen()
        address = f"127.0.0.1:{silent.getsockname()[1]}"
        with pytest.raises(RunError, match=f"no Dask scheduler answered at {address};"):
            in_background(lambda: run(small(tmp_path / "out"), scheduler=address)).result(PATIENCE)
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
    with socket.socket() as unused, pytest.raises(InputError, match=r"dask\[distributed\]"):
        unused.bind(("127.0.0.1", 0))
        run(small(None), scheduler=f"127.0.0.1:{unused.getsockname()[1]}")
