"""The memory that this process may use. A container or a batch job may have far less than its machine."""

from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path, PurePosixPath

import psutil


def memory_limit(root: Path = Path("/")) -> int:
    """The limit in bytes: the least of the machine's memory and the limits of this process's Linux control groups."""
    limits = [psutil.virtual_memory().total]
    for path in _limit_files(root):
        # A group without a limit has no such file, or the word "max" in it.
        with suppress(OSError, ValueError):
            limits.append(int(path.read_text()))
    return min(limits)


def _limit_files(root: Path) -> Iterator[Path]:
    """The limit files of this process's control groups and all their ancestors, for cgroup versions 2 and 1.

    Ancestors matter because SLURM sets its limit on the job, a few levels above the task's own group.
    """
    mount = root / "sys/fs/cgroup"
    groups = _own_groups(root)
    versions = (
        (mount, groups.get("", "/"), "memory.max"),
        (mount / "memory", groups.get("memory", "/"), "memory.limit_in_bytes"),
    )
    for top, group, name in versions:
        own = PurePosixPath(group.lstrip("/"))
        for level in (own, *own.parents):
            yield top / level / name


def _own_groups(root: Path) -> dict[str, str]:
    """The process's group under each controller. Version 2 has one hierarchy, whose controller has no name."""
    groups = {}
    with suppress(OSError, ValueError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, group = line.split(":", maxsplit=2)
            for controller in controllers.split(","):
                groups[controller] = group
    return groups
