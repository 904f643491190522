"""How the time and memory of a fit grow with the rows n, the columns d and the masses k."""

from typing import Any

from benchmarks.speed.page import figure, table
from benchmarks.speed.processes import isolated
from benchmarks.speed.workloads import fit_cost

_LIMIT_SECONDS = 40
# Each is (n, d, k).
_SPECTRAL_SHAPES = ((1000, 2, 2), (1000, 2, 3), (1_000_000, 2, 3), (1000, 10, 10), (1000, 2, 20))


def _row(label: str, shape: tuple[int, ...], **options: Any) -> list[str]:
    try:
        cost = isolated(fit_cost, shape, options, limit=_LIMIT_SECONDS)
    except TimeoutError:
        return [label, "", f"over {_LIMIT_SECONDS} s", ""]
    method = f"`{cost.summary['method']}`"
    if not cost.summary["diagnostics"]["converged"]:
        method += ", not converged"
    return [label, method, figure(cost.seconds, " s"), figure(cost.megabytes, " MB")]


def tables(quick: bool) -> list[str]:
    rows = [_row(f"n={n:,}", (n,)) for n in ((1000,) if quick else (10**6, 10**7))]
    for n, d, k in _SPECTRAL_SHAPES[: 1 if quick else None]:
        rows.append(_row(f"n={n:,}, d={d}, k={k}", (n, d, k), family="spectral", masses=k))
    if not quick:
        rows.append(_row("n=200, d=2, k=3, asking for `exact`", (200, 2, 3), masses=3, method="exact"))
        rows.append(_row("n=1,000, d=2, choosing the model", (1000, 2, 3)))
    return [table(["Size", "Method", "Time", "Memory"], rows)]
