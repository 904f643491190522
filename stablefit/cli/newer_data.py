"""What `risk` and `scales` share: reading a results folder, and extending its data with the rows that --data names."""

from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from stablefit.api.options import DATA
from stablefit.errors import InputError

if TYPE_CHECKING:
    from stablefit.store.results import Results

_NEWER = (
    "Rows that came after the fit's, which they may overlap. The fit is rolled on through them, and its folder is not "
    "changed. They are read as the fit's own data were, unless the flags below say otherwise."
)

FitFolder = Annotated[Path, typer.Argument(metavar="FIT_DIR", help="A results folder, from fit --out or run.")]
Newer = Annotated[list[str] | None, typer.Option("--data", metavar="NEWER...", help=_NEWER, rich_help_panel=DATA)]
# A flag takes one value, so the files after the first arrive as arguments.
MoreNewer = Annotated[list[str] | None, typer.Argument(metavar="NEWER", hidden=True)]


def current_results(
    folder: Path, data: list[str] | None, more: list[str] | None, reading: Mapping[str, Any]
) -> "Results":
    from stablefit.store.format import read_results

    rules = {name: value for name, value in reading.items() if value}
    if data:
        from stablefit.engine.updating import updated

        return updated(read_results(folder), [*data, *(more or [])], rules)
    if more:
        raise InputError(f"name one results folder; if {more[0]} holds newer rows, pass it with --data")
    if rules:
        raise InputError(f"--{min(rules).replace('_', '-')} says how to read newer rows, so it needs --data")
    return read_results(folder)
