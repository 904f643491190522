"""The draws of all stages, treated as one sample from the mixture of their proposals (Cornuet and others, 2012).

Stage t draws nₜ scores from qₜ. Each draw then has the importance ratio prior / Σ nₜ qₜ, whichever stage made it. So no
simulation is thrown away, and a stage with a poor proposal cannot give any draw a large weight.
"""

from dataclasses import dataclass
from math import log

import numpy as np

from stablefit.arrays import Array
from stablefit.samplers.importance.student import StudentMixture
from stablefit.samplers.simulation.target import StandardNormal

Proposal = StandardNormal | StudentMixture


@dataclass(frozen=True)
class Pool:
    proposals: tuple[Proposal, ...]
    counts: tuple[int, ...]
    scores: Array
    outputs: Array
    """What was simulated at each draw, as a row."""
    log_mixture: Array
    """log Σ nₜ qₜ at each draw."""

    @classmethod
    def of(cls, proposal: Proposal, scores: Array, outputs: Array) -> "Pool":
        return cls((proposal,), (len(scores),), scores, outputs, log(len(scores)) + proposal.log_density(scores))

    def extended(self, proposal: Proposal, scores: Array, outputs: Array) -> "Pool":
        proposals = (*self.proposals, proposal)
        counts = (*self.counts, len(scores))
        of_old = np.logaddexp(self.log_mixture, log(len(scores)) + proposal.log_density(self.scores))
        terms = [log(count) + one.log_density(scores) for one, count in zip(proposals, counts, strict=True)]
        log_mixture = np.concatenate([of_old, np.logaddexp.reduce(terms)])
        return Pool(
            proposals, counts, np.vstack([self.scores, scores]), np.vstack([self.outputs, outputs]), log_mixture
        )

    @property
    def log_ratios(self) -> Array:
        """Of the prior to the mixture."""
        return StandardNormal(self.scores.shape[1]).log_density(self.scores) - self.log_mixture

    def arrays(self, name: str) -> dict[str, Array]:
        """All that `restored` needs, under keys that start with `name`."""
        arrays = {"counts": np.array(self.counts), "scores": self.scores, "outputs": self.outputs}
        for stage, proposal in enumerate(self.proposals):
            if isinstance(proposal, StudentMixture):
                arrays |= {f"{field}{stage}": np.asarray(getattr(proposal, field)) for field in _MIXTURE_FIELDS}
        return {f"{name}_{key}": array for key, array in arrays.items()}

    @classmethod
    def restored(cls, name: str, arrays: dict[str, Array]) -> "Pool | None":
        """It repeats the steps that built the pool, so that its densities are the same to the last bit."""
        own = {key.removeprefix(f"{name}_"): array for key, array in arrays.items() if key.startswith(f"{name}_")}
        pool = None
        start = 0
        for stage, count in enumerate(own["counts"].tolist() if own else ()):
            proposal: Proposal = StandardNormal(own["scores"].shape[1])
            if f"means{stage}" in own:
                means, roots, shares, degrees = (own[f"{field}{stage}"] for field in _MIXTURE_FIELDS)
                proposal = StudentMixture(means, roots, shares, float(degrees))
            drawn = proposal, own["scores"][start : start + count], own["outputs"][start : start + count]
            pool = pool.extended(*drawn) if pool else cls.of(*drawn)
            start += count
        return pool


_MIXTURE_FIELDS = ("means", "roots", "shares", "degrees")


def thinned(weights: Array, count: int, rng: np.random.Generator) -> tuple[Array, Array]:
    """The indices of at most `count` draws, and their weights, by rejection control (Liu, Chen and Wong, 1998).

    A draw whose weight w is below a threshold c is kept with probability w / c, and its weight is raised to c.
    """
    alive = np.flatnonzero(weights > 0)
    if len(alive) <= count:
        return alive, weights[alive] / weights[alive].sum()
    # If the k heaviest draws are kept for sure, c is the others' total weight over count − k.
    falling = np.sort(weights[alive])[::-1]
    thresholds = np.cumsum(falling[::-1])[::-1][:count] / (count - np.arange(count))
    threshold = thresholds[np.argmax(falling[:count] <= thresholds)]
    marks = np.floor(np.cumsum(np.minimum(weights / threshold, 1)) + rng.random())
    kept = np.flatnonzero(np.diff(marks, prepend=0))[:count]
    raised = np.maximum(weights[kept], threshold)
    return kept, raised / raised.sum()
