import numpy as np
import pytest
from numpy.testing import assert_allclose

from stablefit.models.univariate.model import UnivariateModel
from stablefit.models.univariate.space import UnivariateSpace

ROWS = np.array([[0.4, 0.9, 2, -1], [0.97, -0.3, 0.5, 4], [1.2, 0.6, 1, 0], [1.9, -0.8, 3, 2]])
pytestmark = pytest.mark.parametrize("parameterization", ["S0", "S1", "buckle"])


def test_the_prior_of_a_point_has_the_jacobian_of_its_row(parameterization):
    model = UnivariateModel(parameterization=parameterization)
    space = UnivariateSpace(model)
    points = space.points(model.laws(ROWS))
    assert_allclose(space.rows(points), ROWS, atol=1e-9)
    gradients = [(space.rows(points + step) - space.rows(points - step)) / 2e-6 for step in 1e-6 * np.eye(4)]
    log_jacobians = np.linalg.slogdet(np.stack(gradients, axis=1))[1]
    assert_allclose(space.log_prior(points), model.log_prior(ROWS) + log_jacobians, atol=1e-4)


def test_the_law_of_a_row_has_that_row(parameterization):
    model = UnivariateModel(parameterization=parameterization)
    assert_allclose([model.true_row(model.law(row)) for row in ROWS], ROWS, atol=1e-9)
