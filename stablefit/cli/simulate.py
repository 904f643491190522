"""stablefit simulate"""

import sys
from typing import Annotated

import typer

from stablefit.errors import InputError

_ROWS_PER_WRITE = 1_000_000
_MAX_DRAWS = 1_000_000_000


def simulate(
    n: Annotated[int, typer.Option("-n", min=1, max=_MAX_DRAWS, metavar="N", help="The number of draws.")],
    alpha: Annotated[float | None, typer.Option(metavar="A", help="The index, above 0 and at most 2.")] = None,
    beta: Annotated[float | None, typer.Option(metavar="B", help="The skewness, from -1 to 1. [default: 0]")] = None,
    gamma: Annotated[float | None, typer.Option(metavar="G", help="The scale. [default: 1]")] = None,
    delta: Annotated[float | None, typer.Option(metavar="D", help="The location. [default: 0]")] = None,
    parameterization: Annotated[str | None, typer.Option(metavar="S0|S1", help="[default: S0]")] = None,
    law: Annotated[
        str | None, typer.Option(metavar="FILE", help="A YAML law in any dimension, or a config that has one.")
    ] = None,
    seed: Annotated[int | None, typer.Option(min=0, metavar="N", help="[default: fresh draws each time]")] = None,
) -> None:
    """Print draws from a stable law, one a line."""
    import numpy as np

    from stablefit.arrays import blocks
    from stablefit.config.yaml_file import load_law
    from stablefit.data.table.limits import MAX_ROWS
    from stablefit.laws.univariate.stable import Stable
    from stablefit.models.series.law import SeriesLaw
    from stablefit.store.csv_files import write_rows

    options = {"beta": beta, "gamma": gamma, "delta": delta, "parameterization": parameterization}
    given: dict = {name: value for name, value in options.items() if value is not None}
    if law is not None and (given or alpha is not None):
        raise InputError("--law holds the whole law, so it goes without --alpha, --beta, --gamma and --delta")
    if law is None and alpha is None:
        raise InputError("name a law, with --alpha or with --law FILE")
    source = load_law(str(law)) if alpha is None else Stable(alpha, **given)
    rng = np.random.default_rng(seed)
    # A series is one path, so it is drawn in one piece.
    is_path = isinstance(source, SeriesLaw)
    if is_path and n > MAX_ROWS:
        raise InputError(f"a series has at most {MAX_ROWS:,} rows; lower -n")
    for block in blocks(n, 1, n if is_path else _ROWS_PER_WRITE):
        count = block.stop - block.start
        write_rows(list(source.sample(count, rng).reshape(count, -1).T), sys.stdout.buffer)
