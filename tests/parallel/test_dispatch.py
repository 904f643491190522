import os
import signal
import subprocess
import sys
import tempfile
from contextlib import closing

import joblib
import numpy as np
import psutil
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from stablefit import InputError, RunError
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.jobs import Job
from tests.parallel import toy_jobs
from tests.parallel.toy_jobs import Counted, assert_all_scaled, scaling_jobs


@pytest.mark.parametrize("workers", [1, 2])
def test_jobs_are_drawn_lazily_and_shared_data_are_written_once(log, workers):
    shared = Counted() if workers > 1 else np.arange(3)
    drawn = []

    def jobs():
        for job in scaling_jobs(200, shared):
            drawn.append(job.key)
            yield job

    records = []
    for key, record in run_jobs(jobs(), 200, log, workers=workers):
        records.append((key, record))
        assert len(drawn) - len(records) < 20
    assert_all_scaled(records, 200)
    processes = {int(record["pid"]) for _, record in records}
    if workers == 1:
        assert processes == {os.getpid()}
    else:
        assert os.getpid() not in processes and shared.journeys == 1
        assert not any(map(psutil.pid_exists, processes))


def test_each_job_gets_its_own_shared_data(log):
    def echo(shared, context):
        return {"shared": np.array(str(shared))}

    given = [None, "a", "a", None, "b", "a"] * 3
    jobs = [Job(key, echo, shared) for key, shared in enumerate(given)]
    found = {key: str(record["shared"]) for key, record in run_jobs(jobs, len(jobs), log, workers=2)}
    assert found == dict(enumerate(map(str, given)))


def test_finished_jobs_are_yielded_but_not_run_again(tmp_path, log):
    list(run_jobs(scaling_jobs(3, folder=tmp_path), 3, log, workers=1))
    assert not log.notes
    assert_all_scaled(run_jobs(scaling_jobs(5, folder=tmp_path), 5, log, workers=1), 5)
    assert log.computed == 2 and log.progress.status().share == 1
    assert len(log.notes) == 1 and "resuming" in log.notes[0]


def test_a_job_has_one_blas_thread_and_the_caller_keeps_its_own(log):
    def threads():
        return max(library["num_threads"] for library in threadpool_info())

    jobs = [Job(key, lambda shared, context: {"threads": np.array(threads())}) for key in range(2)]
    with threadpool_limits(2):
        callers = threads()
        for _, record in run_jobs(jobs, 2, log, workers=1):
            assert (record["threads"], threads()) == (1, callers)


def test_a_workers_error_names_its_job(log):
    job = Job(1, toy_jobs.raising, InputError("narrow the priors"), label="second")
    with pytest.raises(InputError) as caught:
        list(run_jobs([job], 2, log, workers=2))
    assert str(caught.value) == "second: narrow the priors"


def test_an_error_that_cannot_be_pickled_arrives_as_text(log):
    def work(shared, context):
        raise KeyError("the cause", lambda: None)

    with pytest.raises(RuntimeError, match="the cause"):
        list(run_jobs([Job(1, work)], 2, log, workers=2))


@pytest.mark.slow
def test_a_job_whose_worker_dies_is_tried_once_more(tmp_path, log):
    jobs = [Job("fatal", toy_jobs.fatal_once, tmp_path / "marker"), *scaling_jobs(5)]
    records = dict(run_jobs(jobs, 6, log, workers=2))
    assert records.pop("fatal")["survived"]
    assert_all_scaled(records.items(), 5)
    assert len(log.notes) == 1 and "a worker process died" in log.notes[0]


@pytest.mark.slow
def test_a_job_that_kills_two_workers_ends_the_run(log):
    with pytest.raises(RunError, match=r"^big: two worker processes died on the same job"):
        list(run_jobs([Job(1, toy_jobs.fatal, label="big")], 2, log, workers=2))


@pytest.mark.slow
def test_a_job_that_kills_its_workers_is_told_from_one_that_runs_beside_it(tmp_path, log):
    jobs = [
        Job("bystander", toy_jobs.outliving, tmp_path, label="bystander"),
        Job("fatal", toy_jobs.fatal_beside_another, tmp_path, label="big"),
    ]
    finished = []
    with pytest.raises(RunError, match=r"^big: two worker processes died on the same job"):
        finished.extend(key for key, _ in run_jobs(jobs, 2, log, workers=2))
    assert finished == ["bystander"]


def test_workers_that_cannot_start_end_the_run(log, monkeypatch, tmp_path):
    (tmp_path / "sitecustomize.py").write_text("import os, sys\nif '--pipe' in sys.orig_argv: os._exit(1)\n")
    monkeypatch.setenv("PYTHONPATH", str(tmp_path), prepend=os.pathsep)
    with pytest.raises(RunError, match="keep dying as they start"):
        list(run_jobs(scaling_jobs(1), 2, log, workers=2))


@pytest.mark.slow
def test_a_record_that_was_saved_before_its_worker_died_is_kept(tmp_path, log):
    job = Job(1, toy_jobs.dying_before_it_replies, tmp_path / "marker", tmp_path / "job.npz")
    ((_, record),) = run_jobs([job], 2, log, workers=2)
    assert record["first_try"] and "a worker process died" in log.notes[0]


def test_a_run_shares_the_process_with_other_runs_and_with_joblib_and_leaves_no_trace(tmp_path, log, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    environment = dict(os.environ)
    with closing(run_jobs(scaling_jobs(40), 40, log, workers=2)) as records:
        first = next(records)
        assert_all_scaled(run_jobs(scaling_jobs(3), 3, log, workers=2), 3)
        assert joblib.Parallel(2)(joblib.delayed(abs)(value) for value in (-1, -2)) == [1, 2]
        assert_all_scaled([first, *records], 40)
    assert os.environ == environment and not list(tmp_path.iterdir())


def test_a_run_inside_a_programs_own_joblib_loop_leaves_its_workers_alone():
    program = (
        "import os, time, joblib, numpy\n"
        "from stablefit.parallel.dispatch import Job, Monitor, run_jobs\n"
        "def runs_here():\n"
        "    jobs = [Job(key, lambda *_: {'pid': numpy.array(os.getpid())}) for key in range(2)]\n"
        "    return all([record['pid'] == os.getpid() for _, record in run_jobs(jobs, 2, Monitor(), workers=2)])\n"
        "naps = (joblib.delayed(time.sleep)(0.05) for _ in range(12))\n"
        "inside = [runs_here() for _ in joblib.Parallel(2, return_as='generator')(naps)]\n"
        "print(inside[0], runs_here())"
    )
    ended = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True, timeout=120)
    assert (ended.stdout, ended.stderr) == ("True False\n", "")


def test_the_workers_and_their_folder_are_gone_before_the_last_record_is_used(tmp_path, log, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    with closing(run_jobs(scaling_jobs(2), 2, log, workers=2)) as records:
        processes = [int(next(records)[1]["pid"]) for _ in range(2)]
        assert not any(map(psutil.pid_exists, processes)) and not list(tmp_path.iterdir())


def test_a_temporary_folder_that_cannot_be_used_gets_a_message(tmp_path, log, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "missing"))
    with pytest.raises(RunError, match="TMPDIR"):
        list(run_jobs(scaling_jobs(2), 2, log, workers=2))


def test_a_workers_share_reaches_the_caller_and_closing_ends_the_worker(tmp_path, log, until):
    marker = tmp_path / "marker"
    jobs = [Job("stuck", toy_jobs.stuck_once, marker), *scaling_jobs(1)]
    with closing(run_jobs(jobs, 2, log, workers=2)) as records:
        assert next(records)[0] == 0
        until(lambda: log.progress.status().share == 0.75)
    assert not psutil.pid_exists(toy_jobs.stuck_process(marker))


def test_a_job_in_this_process_reports_its_share_too(log, until):
    def work(shared, context):
        until(lambda: context.report(0.25) or log.progress.status().share == 0.25)
        return {"left": np.array(log.progress.status().seconds_left)}

    ((_, record),) = run_jobs([Job(1, work)], 1, log)
    assert record["left"] > 0


@pytest.mark.slow
def test_a_scripts_workers_import_nothing_from_the_working_folder_and_end_when_it_is_killed(tmp_path, until):
    """The script has no guard for `__main__`, and needs none."""
    marker = tmp_path / "marker"
    script = tmp_path / "script.py"
    script.write_text(
        "from pathlib import Path\n"
        "from stablefit.parallel.dispatch import Job, Monitor, run_jobs\n"
        "from tests.parallel.toy_jobs import stuck_once\n"
        f"list(run_jobs([Job(1, stuck_once, Path({str(marker)!r}))], 2, Monitor(), workers=2))"
    )
    working, temporary = tmp_path / "data", tmp_path / "temporary"
    working.mkdir()
    temporary.mkdir()
    for name in ("signal", "random", "joblib", "numpy", "lz4"):
        (working / f"{name}.py").write_text(f"import os; os.write(2, b'{name}.py was run')")
    environment = os.environ | {"PYTHONPATH": os.pathsep.join(filter(None, sys.path)), "TMPDIR": str(temporary)}
    with subprocess.Popen([sys.executable, script], stderr=subprocess.PIPE, env=environment, cwd=working) as parent:
        until(lambda: toy_jobs.stuck_process(marker) or parent.poll() is not None)
        parent.send_signal(signal.SIGTERM)
        # The workers share the pipe, so it closes only when they have ended.
        assert parent.communicate(timeout=120)[1] == b""
    assert not list(temporary.iterdir())
