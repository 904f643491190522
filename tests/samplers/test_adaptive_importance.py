import numpy as np
import pytest

from stablefit.samplers.importance.adaptive_importance import BoundedTarget, adapted_mixture, importance_sample
from stablefit.samplers.importance.student import StudentMixture

START = StudentMixture.single(np.array([1.0, 3.0, 5.0]), 4 * np.eye(3))


def banana(points):
    """x is normal, y is normal about x²/2, and z is exponential. The integral is 2π × 0.3."""
    x, y, z = points.T
    return -(x**2) / 2 - ((y - x**2 / 2) / 0.3) ** 2 / 2 - z


def test_a_curved_and_bounded_target_gets_its_moments_and_its_integral():
    rng = np.random.default_rng(1)
    target = BoundedTarget(banana, np.array([-np.inf, -np.inf, 0]), np.full(3, np.inf))
    draws, _ = importance_sample(adapted_mixture(START, target, rng), target, 3000, 50_000, rng)
    assert draws.suffice(3000)
    assert draws.smoothed.weights @ draws.points == pytest.approx([0, 0.5, 1], abs=0.06)
    assert draws.log_evidence == pytest.approx(np.log(2 * np.pi * 0.3), abs=3 * draws.log_evidence_error)
    assert draws.log_evidence_error < 0.02


def test_a_target_that_the_proposal_does_not_reach_is_not_passed():
    target = BoundedTarget(lambda points: banana(points - [40, 0, 0]), np.zeros(3), np.full(3, np.inf))
    draws, spent = importance_sample(START, target, 200, 300, np.random.default_rng(1))
    assert not draws.suffice(200)
    assert spent < 1000
