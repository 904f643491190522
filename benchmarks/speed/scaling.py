"""How time and memory grow with n, d, k, particles and workers."""

from collections.abc import Iterator
from typing import Any

from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import isolated, run_config
from benchmarks.speed.workloads import SHORT_RUN, fit_cost, one_replicate
from stablefit import InputError

_LIMIT_SECONDS = 20
_PAPER_SIMULATIONS = 300_000

Case = tuple[str, tuple[int, ...], dict[str, Any]]


def _spectral(masses: int) -> dict[str, Any]:
    return {"family": "spectral", "masses": masses}


def _fit_series() -> dict[str, list[Case]]:
    """For each series: a label, the sample's (n, d, k) and the options of `fit`, from the usual size upwards."""
    return {
        "Univariate `abc`": [(f"n = {n:,}", (n,), {"method": "abc"}) for n in (1000, 10_000, 10**6, 10**7)],
        "Univariate `exact`": [(f"n = {n:,}", (n,), {"method": "exact"}) for n in (1000, 10_000, 10**6, 10**7)],
        "Univariate `abc`, n = 1,000": [
            (f"{count:,} particles", (1000,), {"method": "abc", "settings": {"sampler.particles": count}})
            for count in (2000, 20_000)
        ],
        "Spectral, d = 2, k = 3": [(f"n = {n:,}", (n, 2, 3), _spectral(3)) for n in (1000, 10_000, 10**6)],
        "Spectral, d = 2, n = 1,000": [(f"k = {k}", (1000, 2, k), _spectral(k)) for k in (2, 5, 20)],
        "Spectral, k = 3, n = 1,000": [(f"d = {d}", (1000, d, 3), _spectral(3)) for d in (3, 5, 20)],
    }


def _fit_rows(quick: bool) -> Iterator[list[str]]:
    for series, cases in _fit_series().items():
        for label, shape, options in cases[: 1 if quick else None]:
            try:
                cost = isolated(fit_cost, shape, options, limit=_LIMIT_SECONDS)
            except TimeoutError:
                yield [series, label, "", f"stopped at {_LIMIT_SECONDS} s", ""]
            except InputError:
                yield [series, label, "", "failed", ""]
            else:
                method = cost.summary["method"] + (
                    "" if cost.summary["diagnostics"]["converged"] else ", not converged"
                )
                yield [series, label, method, figure(cost.seconds, " s"), figure(cost.megabytes, " MB")]


def _paper_rows(quick: bool) -> Iterator[list[str]]:
    budget = f"sampler.max_simulations={20_000 if quick else _PAPER_SIMULATIONS}"
    for count, particles in ((200, 1000), (2000, 1000), (200, 10_000))[: 1 if quick else None]:
        cost = isolated(one_replicate, "uni_s1", [f"data.n={count}", f"sampler.particles={particles}", budget])
        each = 1e6 * cost.seconds / cost.summary["diagnostics"]["simulations"]
        yield [f"n = {count:,}, {particles:,} particles", figure(each, " µs"), figure(cost.megabytes, " MB")]


def _worker_rows(quick: bool) -> Iterator[list[str]]:
    settings = SHORT_RUN if quick else ("replicates=20", "sampler.max_simulations=100000")
    for jobs in (1, 2) if quick else (1, 2, 4, 20):
        run = run_config("uni_s1", jobs, *settings)
        megabytes = run.parent_megabytes + sum(run.child_megabytes)
        yield [str(jobs), figure(run.seconds, " s"), figure(megabytes, " MB")]


def tables(quick: bool) -> list[str]:
    paper = f"uni_s1's first {_PAPER_SIMULATIONS:,} simulations"
    return [
        table(["Fit", "Size", "Method", "Time", "Peak memory"], _fit_rows(quick)),
        table([paper, "Per simulation, with set-up", "Peak memory"], _paper_rows(quick)),
        table(["Workers, for 20 short replicates of uni_s1", "Wall time", "Sum of peak memories"], _worker_rows(quick)),
    ]
