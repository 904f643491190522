"""The state of one replicate of the elliptical Gibbs sampler, and the driver that advances it by one sweep."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from stablefit.arrays import Array
from stablefit.methods.exact.elliptical.chains import Chains, Draw, Gibbs
from stablefit.methods.exact.elliptical.evidence import bridge_estimate
from stablefit.methods.exact.elliptical.proposal import Proposal
from stablefit.methods.exact.elliptical.schedule import LEAST_WARM_UP, is_kept, round_around, warm_up
from stablefit.methods.exact.elliptical.space import RadialSpace
from stablefit.methods.exact.elliptical.start import RobustEstimate, starting_points
from stablefit.methods.records import Record, packed, unpacked

# Vehtari et al. (2021) recommend four chains, so that R-hat can tell whether they agree.
CHAINS = 4
# The stable rival of a tempered fit is needed only for the Bayes factor, so it has fewer chains.
RIVAL_CHAINS = 2


@dataclass
class GibbsRun:
    """The state of a replicate: everything that a checkpoint needs to resume it."""

    chains: list[Chains]
    """The chains of the fitted model, and then those of its stable rival if it has one."""
    kept: dict[int, Array]
    """For each kept sweep, a row of parameters for each chain."""
    trace: list[Array]
    """A line for each finished round."""

    @property
    def sweeps(self) -> int:
        return len(self.chains[0].log_weight_ratios)

    def rows(self, columns: list[int] | slice = slice(None)) -> Array:
        """The kept draws, of shape (chains, kept sweeps, columns)."""
        return np.stack([rows[:, columns] for rows in self.kept.values()], axis=1)

    def mean(self) -> Array:
        return np.mean([rows.mean(axis=0) for rows in self.kept.values()], axis=0)

    def thin(self, capacity: int) -> None:
        self.kept = {sweep: rows for sweep, rows in self.kept.items() if is_kept(sweep, self.sweeps, capacity)}

    def tail_evidence(self) -> tuple[float, float]:
        """The log Bayes factor against the rival, and its Monte Carlo error."""
        own, rival = (chains.log_weight_ratios[warm_up(self.sweeps) :] for chains in self.chains)
        return bridge_estimate(own, rival)

    def record(self) -> Record:
        record = {"kept_sweeps": np.array(list(self.kept)), "rows": self.rows(), "trace": np.array(self.trace)}
        for index, chains in enumerate(self.chains):
            record |= {f"{index}.{name}": array for name, array in packed(chains).items()}
        return record

    @classmethod
    def from_record(cls, record: Record, models: int) -> "GibbsRun":
        parts = [{name.removeprefix(f"{index}."): array for name, array in record.items()} for index in range(models)]
        kept = dict(zip(record["kept_sweeps"].tolist(), record["rows"].swapaxes(0, 1), strict=True))
        return cls([unpacked(Chains, part) for part in parts], kept, list(record["trace"]))


@dataclass(frozen=True)
class Sampler:
    gibbs: Gibbs
    spaces: list[RadialSpace]
    """The space of the fitted model, and then that of its stable rival if it has one."""
    rough: RobustEstimate
    row_of: Callable[[Draw], Array]
    capacity: int
    """About how many sweeps to keep."""

    def start(self, rng: np.random.Generator) -> GibbsRun:
        chains = []
        for space, count in zip(self.spaces, (CHAINS, RIVAL_CHAINS), strict=False):
            points = starting_points(space, self.rough.radii, rng)
            chains.append(self.gibbs.start(space, self.rough, points, count, rng))
        return GibbsRun(chains, {}, [])

    def proposals(self, run: GibbsRun) -> list[Proposal]:
        """The current round's proposals. They depend only on earlier rounds, so a resumed run gets the same ones."""
        start, _ = round_around(run.sweeps)
        proposals = []
        for space, chains in zip(self.spaces, run.chains, strict=True):
            points = chains.points[warm_up(start) + 1 : start + 1].reshape(-1, space.size)
            if start <= LEAST_WARM_UP:
                points = np.vstack([chains.first_points, points])
            proposals.append(Proposal.fitted(space, points))
        return proposals

    def sweep(self, run: GibbsRun, proposals: list[Proposal], rng: np.random.Generator) -> None:
        sweep = run.sweeps
        reported = is_kept(sweep, sweep + 1, self.capacity)
        own, *rival = proposals
        draws = self.gibbs.sweep(run.chains[0], own, rival[0] if rival else None, reported, rng)
        if rival:
            self.gibbs.sweep(run.chains[1], rival[0], own, False, rng)
        if reported:
            run.kept[sweep] = np.array([self.row_of(draw) for draw in draws])
