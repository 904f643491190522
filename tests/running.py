"""Fixtures that run experiments, in this process or as a command."""

import os
import signal
import subprocess
import sys
import time
from contextlib import suppress

import psutil
import pytest

from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import find_config, load_config
from stablefit.engine.runs import Request, run_experiments
from stablefit.parallel.progress import Monitor
from stablefit.store.format import FILES

# Only a test that has hung waits this long.
PATIENCE = 120
SMALL = ("sampler.particles=60", "sampler.final_epsilon=4", "data.n=50")


class Log(Monitor):
    def __init__(self):
        self.notes = []
        self.progress = None

    def note(self, text):
        self.notes.append(text)

    def follow(self, progress):
        self.progress = progress

    @property
    def computed(self):
        """How many jobs the last run did not find in its checkpoints."""
        return self.progress.computed if self.progress else 0


@pytest.fixture
def log():
    return Log()


@pytest.fixture(scope="session")
def small():
    """A request for a bundled config, cut down to a few hundredths of a second."""

    def request(path, *overrides, config="smoke"):
        return Request(Experiment.of(load_config(find_config(config), [*SMALL, *overrides])), path)

    return request


@pytest.fixture(scope="session")
def run():
    """The results of the requests, as they finish."""

    def results(*requests, monitor=None, workers=1, **options):
        return [found for _, found in run_experiments(requests, monitor or Monitor(), workers=workers, **options)]

    return results


@pytest.fixture(scope="session")
def contents():
    return lambda folder: {name: (folder / name).read_bytes() for name in FILES}


@pytest.fixture(scope="session")
def until():
    def wait(condition):
        deadline = time.monotonic() + PATIENCE
        while not (value := condition()):
            assert time.monotonic() < deadline, "the condition never came true"
            time.sleep(0.01)
        return value

    return wait


class Command(psutil.Popen):
    def outcome(self):
        """It also waits for the workers, which share the pipes."""
        _, errors = self.communicate(timeout=PATIENCE)
        assert "Traceback" not in errors and "Warning" not in errors, errors
        return self.wait(), errors


@pytest.fixture
def start():
    """Starts `stablefit run` in its own process group, as a shell does."""
    started = []

    def command(*arguments, prelude=""):
        setup = "import signal; signal.signal(signal.SIGINT, signal.default_int_handler)"
        program = f"{setup}\n{prelude}\nfrom stablefit.cli.main import main; main()"
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "encoding": "utf-8"}
        started.append(Command([sys.executable, "-c", program, "run", *map(str, arguments)], process_group=0, **pipes))
        return started[-1]

    yield command
    for process in started:
        if process.poll() is None:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)
            process.communicate()
