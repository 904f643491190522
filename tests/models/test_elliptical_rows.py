import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit.arrays import generator
from stablefit.models.base import Units
from stablefit.models.elliptical.model import EllipticalModel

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
