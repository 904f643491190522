"""Refusing an experiment that needs more memory than the machine has, before any of it is allocated."""

from contextlib import suppress
from pathlib import Path

import psutil

from stablefit.config.schema import Config
from stablefit.errors import InputError

_BYTES = 8
_COPIES_OF_THE_DATA = 5
# A long likelihood-free run keeps about this many populations for each replicate.
_KEPT_POPULATIONS = 160
_CONTAINER_LIMITS = (Path("/sys/fs/cgroup/memory.max"), Path("/sys/fs/cgroup/memory/memory.limit_in_bytes"))


def _total_bytes() -> int:
    """A container may have far less than its host."""
    limits = [psutil.virtual_memory().total]
    for path in _CONTAINER_LIMITS:
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def _require(values: float, key: str) -> None:
    needed, total = _BYTES * values, _total_bytes()
    if needed > total:
        raise InputError(
            f"this needs about {needed / 1e9:,.1f} GB of memory, and the machine has {total / 1e9:.1f} GB; lower {key}"
        )


def check_data_memory(count: int, width: int) -> None:
    _require(_COPIES_OF_THE_DATA * count * width, "data.n")


def check_sampler_memory(config: Config, shape: tuple[int, ...]) -> None:
    sampler, (count, dimension) = config.sampler, shape
    if config.method in ("buckle", "lombardi"):
        _require(40 * sampler.iterations * config.replicates, "sampler.iterations or replicates")
        return
    masses = config.model.k if isinstance(config.model.k, int) else dimension + 3
    parameters = 4 if dimension == 1 else 2 + (masses + 1) * dimension
    populations = 10 if config.summary.name == "efficient" else _KEPT_POPULATIONS
    particle = 3 * parameters + sampler.draws
    assert sampler.particles
    _require(populations * config.replicates * sampler.particles * particle, "sampler.particles, draws or replicates")
    if config.summary.name == "S6":
        projections = config.summary.projections if isinstance(config.summary.projections, int) else masses
        _require(3 * count * projections, "summary.projections")
