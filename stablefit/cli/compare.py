"""stablefit compare"""

from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli.output import print_comparison
from stablefit.cli.table import Format

_FOLDERS = typer.Argument(metavar="DIR...", help="Folders of runs, fits or studies, or folders that hold those.")


def compare(
    folders: Annotated[list[Path], _FOLDERS],
    form: Annotated[Format, typer.Option("--format", help="The LaTeX is a whole document.")] = Format.text,
) -> None:
    """Put runs, fits and studies side by side, in a table like the paper's."""
    from stablefit.api.comparing import compare

    comparison = compare(folders)
    if form == Format.text:
        print_comparison(comparison)
    else:
        print(comparison.render(form), end="")
