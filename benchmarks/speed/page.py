"""The generated blocks of docs/performance.md."""

import os
import platform
import re
from collections.abc import Iterable, Sequence
from datetime import date
from importlib.metadata import version
from pathlib import Path

PAGE = Path(__file__).parents[2] / "docs" / "performance.md"


def figure(value: float, unit: str = "") -> str:
    """Three significant digits."""
    return f"{value:,.0f}{unit}" if value >= 99.95 else f"{value:#.3g}{unit}"


def table(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def provenance(peers: Iterable[str]) -> str:
    """Each block has its own, since sections can be measured apart."""
    named = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    processor = named[1] if named else platform.machine()
    cores = len(os.sched_getaffinity(0))
    versions = ", ".join(f"{package} {version(package)}" for package in ("stablefit", "NumPy", *peers))
    return f"<sub>{date.today()}; {cores} cores of {processor}; Python {platform.python_version()}, {versions}.</sub>"


def write_block(name: str, block: str) -> None:
    start, end = f"<!-- bench:{name} -->", f"<!-- /bench:{name} -->"
    before, _, rest = PAGE.read_text(encoding="utf-8").partition(start)
    _, found, after = rest.partition(end)
    if not found:
        raise SystemExit(f"{PAGE} lacks the markers {start} and {end}")
    PAGE.write_text(f"{before}{start}\n\n{block}\n\n{end}{after}", encoding="utf-8")
