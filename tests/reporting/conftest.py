import sys

import pytest

from stablefit.cli.main import main
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import load_config
from stablefit.engine.runs import Request, run_experiments
from stablefit.parallel.progress import Monitor
from stablefit.reporting.paper.catalogue import bundled_experiment, bundled_path

SHRUNKEN = ["sampler.particles=30", "sampler.max_simulations=100", "sampler.iterations=60", "sampler.burn_in=20"]


@pytest.fixture(scope="session")
def shrink():
    """Runs bundled configs at a small size, and leaves only the files that are committed."""

    def run(names, out, *overrides):
        requests = []
        for name in names:
            replicates = min(2, bundled_experiment(name).config.replicates)
            config = load_config(bundled_path(name), [*SHRUNKEN, f"replicates={replicates}", *overrides])
            requests.append(Request(Experiment.of(config), out / name))
        for request, _ in run_experiments(requests, Monitor(), workers=1):
            (request.path / "draws.csv").unlink()
            (request.path / "data.csv").unlink()
        return out

    return run


@pytest.fixture
def command(monkeypatch, capsys):
    """The exit status, stdout and stderr of the stablefit command."""

    def run(*arguments):
        monkeypatch.setattr(sys, "argv", ["stablefit", *map(str, arguments)])
        with pytest.raises(SystemExit) as stop:
            main()
        return stop.value.code, *capsys.readouterr()

    return run
