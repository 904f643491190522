"""stablefit table"""

from collections.abc import Callable
from enum import StrEnum
from itertools import product
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from stablefit.cli.output import print_note, print_paper_tables
from stablefit.cli.run import run_configs
from stablefit.errors import InputError

if TYPE_CHECKING:
    from stablefit.reporting.paper.catalogue import Catalogue

Numbers = Annotated[list[int] | None, typer.Argument(metavar="[1|2|3|4]...", help="Which ones. [default: all four]")]
ResultsFolder = Annotated[
    Path | None, typer.Option(metavar="DIR", help="Read runs from DIR/<name>, or else DIR/paper. [default: results]")
]
RunMissing = Annotated[bool, typer.Option("--run", help="First run the configs whose results are missing.")]
Jobs = Annotated[int | None, typer.Option(min=1, metavar="N", help="Worker processes for --run. [default: all cores]")]


class Format(StrEnum):
    text = "text"
    markdown = "markdown"
    latex = "latex"
    csv = "csv"


def table(
    numbers: Numbers = None,
    results: ResultsFolder = None,
    form: Annotated[Format | None, typer.Option("--format", help="[default: text; with --out, all four]")] = None,
    run: RunMissing = False,
    jobs: Jobs = None,
    out: Annotated[Path | None, typer.Option(metavar="DIR", help="Write DIR/table1.txt and so on.")] = None,
) -> None:
    """Print the paper's tables, with the published figures beside ours."""
    from stablefit.reporting.paper.tables import build_table
    from stablefit.reporting.tables.formats import FORMATS
    from stablefit.store.writing import write_file

    sources = catalogues(numbers, results, build_table if run else None, jobs)
    tables = [build_table(number, catalogue) for number, catalogue in sources.items()]
    if out is None and form not in (None, Format.text):
        print(FORMATS[form].render(tables), end="")
    elif out is None:
        print_paper_tables(tables)
    else:
        renderers = [FORMATS[form]] if form else FORMATS.values()
        for built, renderer in product(tables, renderers):
            path = out / f"table{built.number}.{renderer.suffix}"
            write_file(path, renderer.render([built]).encode())
            print(path)
    if out or form == Format.csv:
        for number, catalogue in sources.items():
            print_sources(f"Table {number}", catalogue)


def catalogues(
    numbers: list[int] | None,
    results: Path | None,
    run_for: "Callable[[int, Catalogue], object] | None",
    jobs: int | None,
) -> "dict[int, Catalogue]":
    """A fresh catalogue for each table or figure number.

    If `run_for` is given, it is called first to find which runs are missing, and those are run.
    """
    from stablefit.reporting.paper.catalogue import Catalogue, bundled_path

    if results and results.exists() and not results.is_dir():
        raise InputError(f"--results needs a folder, but {results} is a file")
    chosen = list(dict.fromkeys(numbers or (1, 2, 3, 4)))
    if strays := [number for number in chosen if not 1 <= number <= 4]:
        raise InputError(f"the paper's tables and figures are numbered 1 to 4, not {strays[0]}")
    if run_for:
        survey = Catalogue(results)
        for number in chosen:
            run_for(number, survey)
        if survey.runnable:
            run_configs([str(bundled_path(name)) for name in survey.runnable], survey.own, jobs, quiet=True)
    return {number: Catalogue(results) for number in chosen}


def print_sources(subject: str, catalogue: "Catalogue") -> None:
    for note in catalogue.notes():
        print_note(f"{subject}: {note}")
    for command in catalogue.commands():
        print_note(f"{subject}: runs are missing. Add --run, or run: {command}")
