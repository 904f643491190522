"""Measure stablefit beside its peers, and write the figures into docs/performance.md."""

import argparse
import os
import sys
import time
from importlib import import_module

from benchmarks.speed.page import provenance, write_block

SECTIONS = ("library", "series", "commands", "elliptical", "scaling", "simulation", "posterior")
CORES = 2


def main() -> None:
    parser = argparse.ArgumentParser(prog="python -m benchmarks.speed", description=__doc__)
    parser.add_argument("sections", nargs="*", metavar="SECTION", help=f"any of {', '.join(SECTIONS)}; by default all")
    parser.add_argument("--quick", action="store_true", help="a small trial, which prints and writes nothing else")
    arguments = parser.parse_args()
    if unknown := set(arguments.sections) - set(SECTIONS):
        parser.error(f"there is no section {min(unknown)}; choose from {', '.join(SECTIONS)}")
    if sys.platform != "linux":
        parser.error("the benchmark needs Linux, to pin cores and to read peak memory")

    # Set before NumPy loads, and inherited by every process that is measured.
    os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1", MKL_NUM_THREADS="1")
    os.sched_setaffinity(0, sorted(os.sched_getaffinity(0))[:CORES])
    for name in arguments.sections or SECTIONS:
        start = time.perf_counter()
        section = import_module(f"benchmarks.speed.{name}")
        peers = getattr(section, "PEER_PACKAGES", ())
        block = "\n\n".join([*section.tables(arguments.quick), provenance(peers)])
        print(f"## {name} ({time.perf_counter() - start:.0f} s)\n\n{block}\n", flush=True)
        if not arguments.quick:
            write_block(name, block)


if __name__ == "__main__":
    main()
