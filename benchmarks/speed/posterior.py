"""The time to a posterior of stated quality, against the exact one, on uni_s1's data and priors."""

from dataclasses import dataclass

import numpy as np

from benchmarks.speed.page import figure, table
from benchmarks.speed.peers import NAMES, Generation, budget_seconds, peer_generations
from benchmarks.speed.processes import isolated
from benchmarks.speed.workloads import one_replicate
from stablefit.arrays import Array, effective_size, weighted_covariance

# The largest factor between a posterior sd and the exact one, and the largest error of a mean, in exact sds.
_GRADES = {"Rough": (3.0, 1.5), "Near exact": (1.25, 0.3)}
_LEAST_ESS = 100
_EXACT = ("uni_tuned", ["method=exact"])
_OURS = {
    "stablefit `exact`": _EXACT,
    "stablefit `abc`": ("uni_tuned", []),
    "stablefit `abc`, the paper's S1 and settings": ("uni_s1", []),
    "stablefit `abc`, S1, adaptive": ("uni_s1", ["sampler.epsilon=adaptive", "sampler.proposal=adaptive"]),
}


@dataclass(frozen=True)
class Posterior:
    seconds: float
    ess: float
    means: Array
    sds: Array

    @classmethod
    def of(cls, generation: Generation) -> "Posterior":
        rows, weights = generation.rows, generation.weights
        sds = np.sqrt(np.diag(weighted_covariance(rows, weights)))
        return cls(generation.seconds, effective_size(weights), weights @ rows, sds)

    def against(self, exact: "Posterior") -> tuple[Array, float]:
        return self.sds / exact.sds, float(np.max(np.abs(self.means - exact.means) / exact.sds))

    def earns(self, exact: "Posterior", factor: float, error: float) -> bool:
        ratios, gap = self.against(exact)
        return bool(np.abs(np.log(ratios)).max() <= np.log(factor) and gap <= error and self.ess >= _LEAST_ESS)


def _ours(name: str, settings: list[str]) -> Posterior:
    # Imports are left out, as they are for the peers.
    one_replicate(name, [*settings, "sampler.particles=200", "sampler.max_simulations=2000"])
    cost = one_replicate(name, settings)
    means, sds = (np.array([cost.summary["parameters"][name][key] for name in NAMES]) for key in ("mean", "sd"))
    return Posterior(cost.seconds, cost.summary["diagnostics"]["ess"], means, sds)


def _row(label: str, steps: list[Posterior], exact: Posterior) -> list[str]:
    reached = (next((step for step in steps if step.earns(exact, *grade)), None) for grade in _GRADES.values())
    last = steps[-1]
    ratios, gap = last.against(exact)
    return [
        label,
        *(figure(step.seconds, " s") if step else "not reached" for step in reached),
        figure(last.seconds, " s"),
        f"{last.ess:,.0f}",
        f"{figure(ratios.min())} to {figure(ratios.max())}",
        f"{gap:.2f}",
    ]


def tables(quick: bool) -> list[str]:
    exact = isolated(_ours, _EXACT[0], [*_EXACT[1], "seed=0", f"sampler.particles={2000 if quick else 20_000}"])
    limit = ["sampler.max_simulations=100000"] if quick else []
    steps = {label: [isolated(_ours, name, settings + limit)] for label, (name, settings) in _OURS.items()}
    for peer in ("ELFI", "pyABC"):
        steps[f"{peer}, given {budget_seconds(quick)} s"] = list(map(Posterior.of, peer_generations(peer, quick)))
    grades = "\n".join(
        f"{grade}: every sd within a factor of {factor:g} of the exact one, and every mean within {error:g} exact sd."
        for grade, (factor, error) in _GRADES.items()
    )
    header = ["Method", *_GRADES, "Last posterior", "Its ESS", "Its sd over exact", "Its worst mean, in exact sd"]
    rows = [_row(label, posteriors, exact) for label, posteriors in steps.items()]
    return [f"{grades}\nBoth need an ESS of {_LEAST_ESS}.", table(header, rows)]
