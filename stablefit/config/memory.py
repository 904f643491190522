"""Refusing an experiment that needs more memory than the machine has, before any of it is allocated."""

from stablefit.config.memory_limit import memory_limit
from stablefit.errors import InputError
from stablefit.methods.method import Method
from stablefit.methods.setup import Setup

_BYTES = 8
_COPIES_OF_THE_DATA = 5
# A long ABC run keeps about this many populations of particles for each replicate.
_KEPT_POPULATIONS = 160
# The efficient samplers take only a few stages.
_FEW_POPULATIONS = 10
# A particle is held as its sampler coordinates, its row of parameters and its simulation's outputs.
_COPIES_OF_A_PARTICLE = 3
# The most parameters in a population. A larger model is sampled by a Markov chain, which thins its draws to fit.
_MOST_COORDINATES = 1000
# Each projection of the data is held three times: as it is, sorted, and in the summary's working space.
_COPIES_OF_A_PROJECTION = 3


def _require(values: float, key: str) -> None:
    needed = _BYTES * values
    total = memory_limit()
    if needed > total:
        raise InputError(
            f"this needs about {needed / 1e9:,.1f} GB of memory, and this process may use {total / 1e9:.1f} GB; "
            f"lower {key}"
        )


def check_data_memory(count: int, width: int) -> None:
    _require(_COPIES_OF_THE_DATA * count * width, "data.n")


def check_sampler_memory(setup: Setup, method: Method | None) -> None:
    sampler = setup.sampler
    if method and (kept := method.values_kept(sampler)):
        _require(kept * setup.replicates, f"{method.effort_key} or replicates")
        return
    populations = _FEW_POPULATIONS if setup.summary.efficient else _KEPT_POPULATIONS
    particle = _COPIES_OF_A_PARTICLE * min(len(setup.model.names), _MOST_COORDINATES) + sampler.draws
    _require(populations * setup.replicates * sampler.particles * particle, "sampler.particles, draws or replicates")
    projections = setup.summary.projections
    count = projections if isinstance(projections, int) else len(projections)
    _require(_COPIES_OF_A_PROJECTION * len(setup.values) * count, "summary.projections")
