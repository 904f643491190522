import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit.arrays import generator
from stablefit.laws.mixtures.tempered import TemperedStable
from stablefit.models.base import Units
from stablefit.models.elliptical.model import EllipticalModel
from stablefit.models.elliptical.tempered_model import TemperedEllipticalModel

MODEL = EllipticalModel(5, {})
ROOTS = generator(1).normal(size=(3, 5, 8))
SHAPES = ROOTS @ ROOTS.swapaxes(1, 2)
LOCATIONS = generator(2).normal(size=(3, 5))


def rows_of(shapes, locations):
    return np.array([MODEL.row(1.5, 0, *law) for law in zip(np.linalg.cholesky(shapes), locations, strict=True)])


@pytest.mark.parametrize("direction", [[0, 0, 0, 0, 2], [0, 1, 0, -3, 0], [1, -2, 0.5, 3, 1]])
def test_a_projection_comes_straight_from_the_rows(direction):
    direction = np.array(direction)
    _, _, gamma, delta = MODEL.s0_rows(rows_of(SHAPES, LOCATIONS), direction).T
    assert_allclose(gamma**2, SHAPES @ direction @ direction)
    assert_allclose(delta, LOCATIONS @ direction)


def test_restored_rows_are_those_of_the_rescaled_laws():
    units = Units(np.arange(5.0), np.geomspace(1e-3, 1e3, 5))
    expected = rows_of(SHAPES * np.outer(units.spread, units.spread), units.centre + units.spread * LOCATIONS)
    assert_allclose(MODEL.restored(rows_of(SHAPES, LOCATIONS), units), expected)


@pytest.mark.parametrize("model", [MODEL, TemperedEllipticalModel(5, {})])
def test_a_row_comes_back_from_its_law(model):
    row = model.row(1.5, 0.2, np.linalg.cholesky(SHAPES[0]), LOCATIONS[0])
    assert_allclose(model.law(row).shape, SHAPES[0])
    assert_allclose(model.true_row(model.law(row)), row)


def test_a_tempered_projection_has_the_joint_laws_characteristic_function():
    model, direction = TemperedEllipticalModel(5, {}), np.array([1, -2, 0.5, 3, 1])
    row = model.row(1.5, 0.2, np.linalg.cholesky(SHAPES[0]), LOCATIONS[0])
    _, (projected,) = model.projected(row[None], direction)
    assert_allclose(TemperedStable(*projected).cf(0.1), model.law(row).cf(0.1 * direction))


def test_correlations_rounded_past_dependence_still_give_a_law():
    row = np.array([1.5, 1, 1, 1, 0.5, 0.5, -0.5 - 1e-7, 0, 0, 0])
    assert_allclose(EllipticalModel(3, {}).law(row).shape[0], [1, 0.5, 0.5], atol=1e-6)
