from functools import cache
from itertools import product

import numpy as np
import pytest
from scipy import stats

from stablefit.arrays import effective_size, normalised
from stablefit.errors import InputError
from stablefit.laws.univariate.fast import fast_logpdf
from stablefit.laws.univariate.sampling import standard_sample
from stablefit.methods.mcmc.buckle import buckle_chain
from stablefit.methods.mcmc.buckle_auxiliary import Auxiliaries
from stablefit.methods.mcmc.lombardi import lombardi_chain
from stablefit.models.priors import Fixed, LogUniform, Uniform
from stablefit.models.univariate.family import NAMES, default_priors
from stablefit.models.univariate.model import UnivariateModel
from stablefit.samplers.mcmc.chains import REPORT_EVERY
from stablefit.samplers.mcmc.convergence import chain_ess

both_chains = pytest.mark.parametrize("sampler", [buckle_chain, lombardi_chain])

PAPER_PRIORS = dict(zip(NAMES, [Uniform(1.1, 2), Uniform(-1, 1), Uniform(0, 300), Uniform(-300, 300)], strict=True))
# Few enough observations for the priors and the Jacobians to matter.
SKEWED = 10 + 10 * standard_sample(1.5, 0.7, 40, np.random.default_rng(1))
HEAVY = 10 + 10 * standard_sample(0.9, -0.5, 40, np.random.default_rng(1))
PROBLEMS = {
    "paper": (SKEWED, UnivariateModel(PAPER_PRIORS)),
    "default": (HEAVY, UnivariateModel()),
    "fixed S1 location": (SKEWED, UnivariateModel(PAPER_PRIORS | {"delta": Fixed(15.0)}, "S1")),
}
MAX_ERRORS = 4


def rough_start(x):
    return np.array([1.5, 0, stats.iqr(x) / 2, np.median(x)])


def run(sampler, x, model, iterations, burn_in, report=lambda _: True):
    return sampler(x, model, rough_start(x), iterations, burn_in, np.random.default_rng(2), report)


@cache
def chain_draws(sampler, problem):
    return run(sampler, *PROBLEMS[problem], 9000, 1500).draws


@cache
def exact_sample(problem):
    return importance_sample(*PROBLEMS[problem])


def importance_sample(x, model):
    """Rows and their log weights under the exact posterior, from a proposal that owes nothing to the chains."""
    rng, count = np.random.default_rng(3), 160_000
    _, _, spread, centre = rough_start(x)
    proposals = [
        stats.uniform(model.priors["alpha"].low, 2 - model.priors["alpha"].low),
        stats.uniform(-1, 2),
        stats.fisk(5, scale=spread),
        stats.t(2, centre, spread / 3),
    ]
    rows = np.tile([model.priors[name].low for name in NAMES], (count, 1)).astype(float)
    log_proposal = np.zeros(count)
    for column in model.free:
        rows[:, column] = proposals[column].rvs(count, random_state=rng)
        log_proposal += proposals[column].logpdf(rows[:, column])
    alpha, beta, gamma, delta = model.to_s0(rows).T
    log_densities = fast_logpdf((x - delta[:, None]) / gamma[:, None], alpha, beta)
    log_likelihood = log_densities.sum(axis=1, dtype=float) - len(x) * np.log(gamma)
    return rows, log_likelihood + model.log_prior(rows) - log_proposal


def largest_error(draws, rows, log_weights, free):
    """The largest gap in a mean or a variance, in Monte Carlo standard errors of the two samples together."""
    weights = normalised(log_weights)
    assert effective_size(weights) > 1000
    centre = weights @ rows[:, free]
    ours, exact = (np.hstack([part[:, free] - centre, (part[:, free] - centre) ** 2]) for part in (draws, rows))
    expected = weights @ exact
    batch_means = ours.reshape(30, -1, ours.shape[1]).mean(axis=1)
    variance = batch_means.var(axis=0, ddof=1) / len(batch_means) + weights**2 @ (exact - expected) ** 2
    return np.abs((ours.mean(axis=0) - expected) / np.sqrt(variance)).max()


@pytest.mark.parametrize(
    ("sampler", "problem"),
    [*product([buckle_chain, lombardi_chain], ["paper", "default"]), (lombardi_chain, "fixed S1 location")],
)
@pytest.mark.slow
def test_agrees_with_the_exact_posterior_and_not_with_a_wrong_one(sampler, problem):
    draws, free = chain_draws(sampler, problem), PROBLEMS[problem][1].free
    rows, log_weights = exact_sample(problem)
    assert largest_error(draws, rows, log_weights, free) < MAX_ERRORS
    # What a chain would sample if it dropped the Jacobian of log γ.
    assert largest_error(draws, rows, log_weights - np.log(rows[:, 2]), free) > MAX_ERRORS
    assert largest_error(draws, rows * [1, -1, 1, 1], log_weights, free) > MAX_ERRORS


@both_chains
@pytest.mark.slow
def test_mixes_better_than_a_random_walk_can(sampler):
    draws = chain_draws(sampler, "paper")
    # The best random walk on a normal target keeps about 0.3 / dimension of its draws.
    assert chain_ess(draws[None]).min() > 0.3 / 4 * len(draws)


@pytest.mark.slow
def test_buckle_on_abbey_national_against_multibugs_and_the_exact_posterior(reference_data):
    prices = np.loadtxt(reference_data / "abbey_national.csv", delimiter=",", skiprows=1, usecols=1)
    priors = PAPER_PRIORS | {"gamma": Uniform(0.001, 0.5), "delta": Uniform(-0.05, 0.05)}
    model = UnivariateModel(priors, "buckle")
    returns = prices[1:] / prices[:-1] - 1
    draws = run(buckle_chain, returns, model, 14_000, 2000).draws
    rows, log_weights = importance_sample(returns, model)
    assert largest_error(draws, rows, log_weights, model.free) < MAX_ERRORS
    assert largest_error(model.to_s0(draws), rows, log_weights, model.free) > MAX_ERRORS

    published_means, published_sds = [1.578, -0.509, 0.00808, 0.00041], [0.190, 0.387, 0.00138, 0.00259]
    ours, exact = (
        np.abs(means - published_means) / published_sds
        for means in (draws.mean(axis=0), normalised(log_weights) @ rows)
    )
    assert (ours[:2] < 0.25).all()
    # No correct sampler comes that close in both scale and location: the exact posterior does not.
    assert exact[2:].max() > 0.25
    assert (ours[2:] < 0.5).all()


@pytest.mark.parametrize(("alpha", "beta"), [(0.4, 0.3), (0.8, -0.9), (1.1, 0.5), (1.6, -0.7), (1.6, 1), (2, 0.5)])
def test_buckles_joint_density_integrates_to_scipys(alpha, beta):
    z = np.array([-3, -0.7, 0.4, 2, 6.0])
    expected = stats.levy_stable.pdf(z + beta * np.tan(np.pi / 2 * alpha), alpha, beta)
    repeats = 4000
    auxiliaries = Auxiliaries(np.repeat(z, repeats), alpha, beta)

    logits, step = np.linspace(-40, 40, repeats, retstep=True)
    with np.errstate(over="ignore"):
        joint = np.exp(auxiliaries.log_joint(np.tile(logits, len(z))))
    np.testing.assert_allclose(joint.reshape(len(z), -1).sum(axis=1) * step, expected, rtol=1e-6)

    # So does the density of the uniforms that the chain holds.
    weights = np.exp(auxiliaries.log_weights(np.tile((np.arange(repeats) + 0.5) / repeats, len(z))))
    np.testing.assert_allclose(weights.reshape(len(z), -1).mean(axis=1), expected, rtol=2e-3)


@both_chains
@pytest.mark.parametrize(("scale", "shift"), [(1e-200, 0), (1e200, 1e203)])
def test_draws_follow_the_units_of_the_data(sampler, scale, shift):
    plain = run(sampler, SKEWED, UnivariateModel(), 500, 400).draws
    moved = run(sampler, scale * SKEWED + shift, UnivariateModel(), 500, 400).draws
    np.testing.assert_allclose((moved - [0, 0, 0, shift]) / [1, 1, scale, scale], plain, atol=1e-4)


@both_chains
@pytest.mark.parametrize(
    "fixed",
    [
        {"alpha": 1.0},
        {"alpha": 2.0, "beta": 0.0},
        {"beta": 1.0},
        {"gamma": 9.1, "delta": 10.3},
        {"alpha": 1.3, "beta": 0.1, "gamma": 9.1, "delta": 10.3},
    ],
    ids="+".join,
)
def test_fixed_parameters_come_back_exactly_and_the_others_move(sampler, fixed):
    model = UnivariateModel(default_priors() | {name: Fixed(value) for name, value in fixed.items()})
    for name, column in zip(NAMES, run(sampler, SKEWED, model, 500, 300).draws.T, strict=True):
        assert (column == fixed[name]).all() if name in fixed else len(set(column)) > 10


@both_chains
def test_report_stops_the_chain(sampler):
    chain = run(sampler, SKEWED, UnivariateModel(), 10_000, 100, report=lambda _: False)
    assert chain.draws.shape == (REPORT_EVERY - 100, 4)
    assert chain.acceptance == pytest.approx(np.diff(chain.draws, axis=0).any(axis=1).mean(), abs=0.01)
    assert run(sampler, SKEWED, UnivariateModel(), 10_000, 5000, report=lambda _: False).draws.shape == (1, 4)


@both_chains
def test_impossible_requests_are_refused(sampler):
    with pytest.raises(InputError, match="burn-in"):
        run(sampler, SKEWED, UnivariateModel(), 100, 100)
    above_the_data = {"alpha": Fixed(0.5), "beta": Fixed(1.0), "gamma": LogUniform(), "delta": Fixed(50.0)}
    with pytest.raises(InputError, match="widen the priors"):
        run(sampler, SKEWED, UnivariateModel(above_the_data, "S1"), 100, 10)


def test_lombardi_refuses_a_prior_below_its_range():
    with pytest.raises(InputError, match="use method buckle"):
        run(lombardi_chain, SKEWED, UnivariateModel(default_priors() | {"alpha": Uniform(0.1, 2)}), 100, 10)
