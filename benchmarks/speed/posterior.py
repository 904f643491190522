"""The time to a posterior of stated quality, against the exact one, on uni_s1's data and priors."""

from dataclasses import dataclass

import numpy as np

from benchmarks.speed.page import figure, table
from benchmarks.speed.peers import NAMES, Generation, peer_generations
from benchmarks.speed.processes import isolated
from benchmarks.speed.workloads import one_replicate
from stablefit.arrays import Array, effective_size, weighted_covariance

PEER_PACKAGES = ("ELFI", "pyABC")

# A rough posterior has every sd within this factor of the exact one, and every mean within this many exact sd.
_ROUGH_FACTOR = 3.0
_ROUGH_GAP = 1.5
_LEAST_ESS = 100
_OURS = {
    "`abc`, efficient": ("uni_tuned", []),
    "`abc`, S1, as printed": ("uni_s1", []),
    "`abc`, S1, adaptive": ("uni_s1", ["sampler.epsilon=adaptive", "sampler.proposal=adaptive"]),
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

    def is_rough(self, exact: "Posterior") -> bool:
        ratios, gap = self.against(exact)
        factor = np.maximum(ratios, 1 / ratios).max()
        return bool(factor <= _ROUGH_FACTOR and gap <= _ROUGH_GAP and self.ess >= _LEAST_ESS)


def _ours(name: str, settings: list[str]) -> Posterior:
    # Imports are left out, as they are for the peers.
    one_replicate(name, [*settings, "sampler.particles=200", "sampler.max_simulations=2000"])
    cost = one_replicate(name, settings)
    means, sds = (np.array([cost.summary["parameters"][name][key] for name in NAMES]) for key in ("mean", "sd"))
    return Posterior(cost.seconds, cost.summary["diagnostics"]["ess"], means, sds)


def _row(label: str, steps: list[Posterior], exact: Posterior) -> list[str]:
    rough = next((step for step in steps if step.is_rough(exact)), None)
    last = steps[-1]
    ratios, gap = last.against(exact)
    return [
        label,
        figure(rough.seconds, " s") if rough else "never",
        figure(last.seconds, " s"),
        f"{figure(ratios.min())} to {figure(ratios.max())}",
        f"{gap:.2f}",
    ]


def tables(quick: bool) -> list[str]:
    exact = isolated(_ours, "uni_tuned", ["method=exact", "seed=0", f"sampler.particles={2000 if quick else 20_000}"])
    limit = ["sampler.max_simulations=100000"] if quick else []
    steps = {label: [isolated(_ours, name, settings + limit)] for label, (name, settings) in _OURS.items()}
    for peer in PEER_PACKAGES:
        steps[peer] = list(map(Posterior.of, peer_generations(peer, quick)))
    header = ["Sampler", "Rough after", "Last posterior", "Its sd over exact", "Worst gap, in exact sd"]
    return [table(header, [_row(label, posteriors, exact) for label, posteriors in steps.items()])]
