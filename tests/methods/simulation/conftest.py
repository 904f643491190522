import runpy
from copy import deepcopy
from pathlib import Path

import pytest

import stablefit
from stablefit.config.yaml_file import overridden

PLUGIN = Path(__file__).with_name("toy_models.py")
WAITS = {
    "data": {"law": {"rate": 2, "mean": 1}, "n": 20},
    "model": {"simulator": "waits", "likelihood": "waits_likelihood", "priors": {"rate": [0.1, 8], "mean": [-3, 3]}},
    "summary": {"function": "means"},
    "method": "abc",
    "sampler": {"max_simulations": 1200},
}


@pytest.fixture
def toys():
    return {name: value for name, value in runpy.run_path(str(PLUGIN)).items() if callable(value)}


@pytest.fixture
def waits():
    """Runs the model of waiting times, with some keys changed."""

    def run(changes=(), plugin=PLUGIN, jobs=1, **options):
        return stablefit.run(overridden(deepcopy(WAITS), dict(changes)), plugin=plugin, jobs=jobs, **options)

    return run
