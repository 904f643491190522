import numpy as np
import pytest
from scipy.signal import lfilter

from stablefit.samplers.mcmc.convergence import chain_ess, have_mixed, split_rhat


def autoregressions(correlation, count=4, length=1000):
    noise = np.random.default_rng(1).standard_normal((count, length, 2))
    return lfilter([1], [1, -correlation], noise, axis=1)


def one_chain_changed(shift=0.0, scale=1.0):
    chains = autoregressions(0.5)
    chains[0] = shift + scale * chains[0]
    return chains


CASES = {
    "independent": autoregressions(0),
    "slow": autoregressions(0.98),
    "antithetic": autoregressions(-0.6),
    "odd length": autoregressions(0.7, count=2, length=301),
    "skewed": np.exp(3 * autoregressions(0.8)),
    "tied": np.repeat(autoregressions(0.3, length=200), 5, axis=1),
    "shifted": one_chain_changed(shift=2),
    "stretched": one_chain_changed(scale=4),
}


@pytest.mark.filterwarnings("ignore::FutureWarning")
@pytest.mark.parametrize("case", CASES)
def test_agrees_with_arviz(case):
    arviz = pytest.importorskip("arviz")
    chains = CASES[case]
    columns = np.moveaxis(chains, 2, 0)
    np.testing.assert_allclose(split_rhat(chains), [arviz.rhat(column) for column in columns], rtol=1e-6)
    np.testing.assert_allclose(chain_ess(chains), [arviz.ess(column) for column in columns], rtol=1e-3)


def test_ess_of_one_autoregression_has_its_closed_form():
    chain = autoregressions(0.8, count=1, length=100_000)
    np.testing.assert_allclose(chain_ess(chain), 100_000 * (1 - 0.8) / (1 + 0.8), rtol=0.1)


def test_rhat_flags_only_chains_that_disagree():
    assert (split_rhat(CASES["independent"]) < 1.01).all()
    assert (split_rhat(CASES["shifted"]) > 1.1).all()
    assert (split_rhat(CASES["stretched"]) > 1.1).all()
    assert (split_rhat(autoregressions(0, count=1) + np.linspace(0, 4, 1000)[:, None]) > 1.1).all()


def test_fixed_stuck_and_short_chains():
    fixed = np.full((2, 50, 1), 0.3)
    assert (split_rhat(fixed), chain_ess(fixed)) == (1, 100)
    stuck = fixed * np.array([1, 2])[:, None, None]
    assert split_rhat(stuck) == np.inf
    assert chain_ess(stuck) < 4
    assert (split_rhat(stuck[:, :1]), chain_ess(stuck[:, :1])) == (np.inf, 2)


@pytest.mark.parametrize("length", [100, 2000])
def test_the_rule_passes_chains_of_one_law_and_fails_a_shifted_chain(length):
    chains = np.random.default_rng(1).standard_normal((4, length, 40))
    assert have_mixed(split_rhat(chains), length)
    chains[0, :, 7] += 1.5
    assert not have_mixed(split_rhat(chains), length)
