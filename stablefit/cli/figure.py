"""stablefit figure"""

from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli.table import Jobs, Numbers, ResultsFolder, RunMissing, catalogues, print_sources
from stablefit.errors import InputError


def figure(
    numbers: Numbers = None,
    results: ResultsFolder = None,
    run: RunMissing = False,
    jobs: Jobs = None,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="[default: figures, inside the results folder]")
    ] = None,
) -> None:
    """Draw the paper's figures from our runs, as PNG and PDF."""
    from stablefit.reporting.paper.figures import figure_files, plan_figure
    from stablefit.store.writing import write_file

    undrawn = []
    for number, catalogue in catalogues(numbers, results, plan_figure if run else None, jobs).items():
        files = figure_files(number, catalogue)
        print_sources(f"Figure {number}", catalogue)
        for name, content in files.items():
            path = (out or catalogue.own / "figures") / name
            write_file(path, content)
            print(path, flush=True)
        if not files:
            undrawn.append(f"Figure {number}")
    if undrawn:
        raise InputError(f"there are no runs to draw {', '.join(undrawn)} from; the commands above make them")
