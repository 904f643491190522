from itertools import islice

import numpy as np
import pytest
from scipy import stats

from stablefit.arrays import generator
from stablefit.samplers.mcmc.hamiltonian import find_mode, hamiltonian_chain


class Gumbels:
    """Independent skewed variables. Its force may be too strong, which must cost only speed."""

    def __init__(self, strength=1.0):
        self.strength = strength

    def log_density(self, state):
        return float((-state - np.exp(-state)).sum())

    def force(self, state):
        return self.strength * (np.exp(-state) - 1)

    def moved(self, state, changes):
        return state + changes

    def metric_root(self, state):
        return np.eye(len(state))

    def jumped(self, state, rng):
        return -state


@pytest.mark.parametrize("strength", [1.0, 1.3])
def test_the_chain_draws_from_its_target(strength):
    with np.errstate(all="ignore"):
        chain = islice(hamiltonian_chain(Gumbels(strength), np.zeros(3), 100, generator(1)), 100, 1100, 3)
        draws = np.concatenate([iteration.state for iteration in chain])
    assert stats.kstest(draws, stats.gumbel_r.cdf).pvalue > 0.001
    assert stats.kstest(draws, stats.gumbel_l.cdf).pvalue < 1e-9


def test_climbing_ends_near_the_mode():
    assert np.abs(find_mode(Gumbels(), np.array([-3.0, 4.0]))).max() < 1
