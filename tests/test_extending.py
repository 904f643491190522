"""A family and a method are each one class and one table entry. docs/architecture.md walks through these two."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
import pytest

import stablefit
from stablefit.config.experiment import Experiment
from stablefit.config.yaml_file import load_config
from stablefit.engine.runs import Request
from stablefit.laws.univariate.stable_batch import StableLaws
from stablefit.methods.method import Method, Recipe
from stablefit.methods.point.estimate import PointEstimate
from stablefit.methods.point.estimator import PointEstimator
from stablefit.methods.table import METHODS
from stablefit.models.base import Model
from stablefit.models.families import FAMILIES
from stablefit.models.parameters import ALPHA, GAMMA
from stablefit.models.spec import ModelSpec


@dataclass(frozen=True)
class Centred(Model):
    """A symmetric stable law about zero."""

    family = "centred"
    parameters = (ALPHA, GAMMA)

    priors: dict
    parameterization: str = "S0"

    @classmethod
    def describes(cls, spec):
        return spec.dimension == 1 and spec.plain

    @classmethod
    def of(cls, spec):
        return cls(dict(spec.priors))

    @property
    def spec(self):
        return ModelSpec(1, self.parameterization, self.family, priors=self.priors)

    def residual_laws(self, rows, direction):
        alpha, gamma = rows.T
        zeros = np.zeros(len(rows))
        return StableLaws(np.column_stack([alpha, zeros, abs(direction[0]) * gamma, zeros]))


class LogMoments(Method):
    """The mean and variance of log |x| fix α and γ (Zolotarev, 1986)."""

    name = "log_moments"
    description = "logarithmic moments"

    @staticmethod
    def build(setup, rng):
        logs = np.log(np.abs(setup.values[:, 0]))
        alpha = min((6 * logs.var() / np.pi**2 - 0.5) ** -0.5, 2)
        gamma = np.exp(logs.mean() - np.euler_gamma * (1 / alpha - 1))
        return PointEstimator(PointEstimate(np.array([alpha, gamma]), np.full((2, 2), np.nan)))

    recipes: ClassVar = {Centred: Recipe(build)}


@pytest.fixture(autouse=True)
def table_entries():
    FAMILIES.append(Centred)
    METHODS.append(LogMoments())
    yield
    FAMILIES.pop()
    METHODS.pop()


@pytest.fixture
def fitted(tmp_path, run):
    def summary(law, method="log_moments"):
        config = tmp_path / "toy.yaml"
        config.write_text(f"{{method: {method}, model: {{family: centred}}, data: {{law: {law}, n: 5000}}}}")
        run(Request(Experiment.of(load_config(config)), tmp_path / "toy"))
        return stablefit.load(tmp_path / "toy").summary()

    return summary


@pytest.mark.parametrize("method", ["log_moments", "auto"])
def test_a_new_family_and_method_run_from_a_config_to_a_folder(fitted, method):
    summary = fitted("{alpha: 1.2, gamma: 3}", method)
    assert (summary["family"], summary["method"]) == ("centred", "log_moments")
    assert [figures["mean"] for figures in summary["parameters"].values()] == pytest.approx([1.2, 3], rel=0.07)
    assert summary["check"]["centre_fits"] and summary["check"]["tails_fit"]


def test_the_check_finds_what_the_new_family_cannot_fit(fitted):
    assert fitted("{alpha: 1.2, beta: 0.9, gamma: 3}")["check"]["flagged"]


def test_a_method_without_a_recipe_for_it_refuses_by_name(fitted):
    with pytest.raises(stablefit.InputError, match="method ecf cannot fit the centred model; use method log_moments"):
        fitted("{alpha: 1.2}", "ecf")
