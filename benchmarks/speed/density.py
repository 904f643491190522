"""The density, the draws and maximum likelihood, against SciPy and levy-stable."""

import time
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import levy
import numpy as np
from scipy.stats import levy_stable

from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import isolated
from benchmarks.speed.workloads import ALPHA, BETA
from stablefit import Stable
from stablefit.arrays import Array
from stablefit.laws.density import standard_logpdf
from stablefit.laws.fast import fast_logpdf
from stablefit.laws.sampling import standard_sample
from stablefit.methods.point.mle import maximum_likelihood
from stablefit.models.univariate.model import UnivariateModel

FITTED_LAWS = ((1.7, 0.9), (1.2, 0.3), (0.8, -0.5), (1.95, 0.0))
DRAWS = 1_000_000
# The two sides take turns, so that both meet the same load, and each keeps its best turn.
TURNS = 3
TURN_SECONDS = 0.1


def tables(quick: bool) -> list[str]:
    return [table(["Task", "stablefit", "Peer", "Its time", "Ratio", "Note"], isolated(_rows, quick))]


def _rows(quick: bool) -> list[list[str]]:
    rng = np.random.default_rng(0)
    count, laws = (50, FITTED_LAWS[:1]) if quick else (1000, FITTED_LAWS)
    return [*_draws(rng), *_accurate_density(count, rng), *_fast_density(rng), *_fits(laws, rng)]


def _seconds_per_call(call: Callable[[], Any]) -> float:
    start, calls = time.process_time(), 0
    while (elapsed := time.process_time() - start) < TURN_SECONDS:
        call()
        calls += 1
    return elapsed / calls


def _race(
    task: str, ours: Callable[[], Any], peer: str, theirs: Callable[[], Any], compare: Callable[[Any, Any], str]
) -> list[str]:
    # The untimed first calls also load both sides' tables.
    note = compare(ours(), theirs())
    turns = [(_seconds_per_call(ours), _seconds_per_call(theirs)) for _ in range(TURNS)]
    seconds, peer_seconds = map(min, zip(*turns, strict=True))
    ratio = figure(peer_seconds / seconds, "×")
    return [task, figure(1e3 * seconds, " ms"), peer, figure(1e3 * peer_seconds, " ms"), ratio, note]


def _accurate_density(count: int, rng: np.random.Generator) -> list[list[str]]:
    x, law = standard_sample(ALPHA, BETA, count, rng), Stable(ALPHA, BETA)
    peer = levy_stable(ALPHA, BETA)
    peer.parameterization = "S0"

    def compare(ours: Array, theirs: Array) -> str:
        return f"median relative difference {np.median(np.abs(ours / theirs - 1)):.0e}"

    return [
        _race(f"pdf, {count:,} points", partial(law.pdf, x), "SciPy", partial(peer.pdf, x), compare),
        _race(f"cdf, {count:,} points", partial(law.cdf, x), "SciPy", partial(peer.cdf, x), compare),
    ]


def _fast_density(rng: np.random.Generator) -> list[list[str]]:
    def race(count: int) -> list[str]:
        x = standard_sample(ALPHA, BETA, count, rng)
        accurate = standard_logpdf(x, ALPHA, BETA)
        return _race(
            f"fast log density, {count:,} points",
            partial(fast_logpdf, x, ALPHA, BETA),
            "levy-stable",
            partial(levy.logpdf, x, alpha=ALPHA, beta=BETA),
            lambda *both: "largest error {:.0e}, against {:.0e}".format(*np.abs(both - accurate).max(axis=1)),
        )

    return [race(1000), race(100_000)]


def _fits(laws: Sequence[tuple[float, float]], rng: np.random.Generator) -> list[list[str]]:
    def race(alpha: float, beta: float) -> list[str]:
        x = standard_sample(alpha, beta, 1000, rng)

        def height(alpha: float, beta: float, gamma: float, delta: float) -> float:
            return standard_logpdf((x - delta) / gamma, alpha, beta).sum() - len(x) * np.log(gamma)

        def compare(ours: Array, theirs: Any) -> str:
            lead = height(*ours) - height(theirs.alpha, theirs.beta, theirs.sigma, theirs.mu)
            return f"accurate log likelihood, ours less the peer's: {lead:+.4f}"

        return _race(
            f"maximum likelihood, n = 1,000, α = {alpha}, β = {beta}",
            lambda: maximum_likelihood(x, UnivariateModel()).row,
            "levy-stable",
            lambda: levy.fit(x).params,
            compare,
        )

    return [race(*law) for law in laws]


def _draws(rng: np.random.Generator) -> list[list[str]]:
    peers = {
        "SciPy": partial(levy_stable.rvs, ALPHA, BETA, size=DRAWS, random_state=rng),
        "levy-stable": partial(levy.rvs, alpha=ALPHA, beta=BETA, size=DRAWS, random_state=0),
    }
    ours = partial(Stable(ALPHA, BETA).sample, DRAWS, 0)
    return [_race(f"{DRAWS:,} draws", ours, *peer, lambda *_: "double precision") for peer in peers.items()]
