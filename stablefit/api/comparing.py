"""`compare`: any results side by side, in a table like the paper's."""

from collections.abc import Iterator, Mapping
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from stablefit.api.posterior import Fit
from stablefit.api.study import Study
from stablefit.errors import InputError, nearest, shown
from stablefit.reporting.tables.comparison import (
    TableColumn,
    column_of_fit,
    columns_of_study,
    comparison_table,
    data_notes,
)
from stablefit.reporting.tables.entries import Table
from stablefit.reporting.tables.formats import CSV_HEADER, FORMATS, cell_rows, flat_lines
from stablefit.reporting.text.notebook import Sheet
from stablefit.store.format import SUMMARY_FILE, read_estimates
from stablefit.store.swap import current
from stablefit.studies.folder import is_study_folder, read_study

if TYPE_CHECKING:
    from pandas import DataFrame
    from rich.console import RenderableType


class Comparison:
    """A table with a column for each fit, or for each cell of a study. `stablefit.compare` makes these.

    Attributes
    ----------
    table : DataFrame
        A row for each figure, unrounded: its ``column``, ``quantity`` and ``row``, then its ``value``,
        ``replicate_sd``, ``posterior_sd`` and ``standard_error``.
    """

    def __init__(self, table: Table) -> None:
        self._table = table

    @cached_property
    def table(self) -> "DataFrame":
        import pandas as pd

        frame = pd.DataFrame(cell_rows(self._table), columns=CSV_HEADER)
        return frame[["column", "quantity", "row", "value", "replicate_sd", "posterior_sd", "standard_error"]]

    def render(self, format: str = "text") -> str:
        """Write the table out.

        Parameters
        ----------
        format : {"text", "markdown", "latex", "csv"}
            The LaTeX is a whole document. The CSV has a line for each figure, unrounded.

        Returns
        -------
        str
            What ``stablefit compare --format`` prints.
        """
        if format not in FORMATS:
            raise InputError(f"there is no format {shown(format)}; {nearest(str(format), FORMATS)}")
        return FORMATS[format].render([self._table])

    def __repr__(self) -> str:
        return self.render().rstrip()

    def __rich__(self) -> "RenderableType":
        from stablefit.reporting.tables.terminal import for_terminal

        return for_terminal([self._table])

    def _repr_html_(self) -> str:
        return self._sheet(warnings=[]).html()

    def _sheet(self, warnings: list[str]) -> Sheet:
        table = self._table
        return Sheet([table.caption], [flat_lines(panel) for panel in table.panels], table.notes, warnings)


def compare(*results: Any) -> Comparison:
    """Put fits, runs and studies side by side, in a table like the paper's.

    Parameters
    ----------
    *results : Fit, Study, path, or a list or dictionary of them
        A path names the folder of a run, a fit or a study, or a folder that holds such folders. A dictionary's keys
        become the headings.

    Returns
    -------
    Comparison
        It shows as a table, and `Comparison.render` gives it as text, Markdown, LaTeX or CSV.

    Raises
    ------
    InputError
        If a path holds no results.

    Examples
    --------
    >>> import stablefit
    >>> x = stablefit.Stable(alpha=1.5, beta=0.5).sample(500, seed=1)
    >>> fits = {method: stablefit.fit(x, method=method) for method in ("mle", "mcculloch")}
    >>> print(stablefit.compare(fits).render("markdown"))
    ## Estimates side by side
    <BLANKLINE>
    |  |  | mle | mcculloch |
    ...
    """
    named = list(_named(None, results))
    if not named:
        raise InputError("compare needs at least one fit, study or results folder")
    folder_names = [_folder_name(item) for _, item in named if isinstance(item, Path)]
    columns = []
    for heading, item in named:
        if isinstance(item, Path) and heading is None:
            is_ambiguous = folder_names.count(_folder_name(item)) > 1
            heading = item.as_posix() if is_ambiguous else _folder_name(item)
        columns += _columns(heading, item, is_alone=len(named) == 1)
    return Comparison(comparison_table("Estimates side by side", columns, data_notes(columns)))


def _named(heading: str | None, item: Any) -> Iterator[tuple[str | None, Fit | Study | Path]]:
    """Flatten `item` into its results, each with its heading if it was given one."""
    if isinstance(item, Fit | Study):
        yield heading, item
    elif isinstance(item, str | PathLike):
        folders = _result_folders(Path(item))
        yield from ((heading if len(folders) == 1 else None, folder) for folder in folders)
    elif isinstance(item, Mapping):
        for key, value in item.items():
            yield from _named(str(key), value)
    elif isinstance(item, list | tuple):
        for value in item:
            yield from _named(heading, value)
    else:
        raise InputError(f"compare takes fits, studies and the paths of their folders, not {shown(item)}")


def _result_folders(path: Path) -> list[Path]:
    if _holds_results(path):
        return [path]
    inner = sorted(filter(_holds_results, path.iterdir())) if path.is_dir() else []
    if not inner:
        raise InputError(
            f"{path} holds no results. Name a folder that `stablefit run` or `stablefit fit --out` finished"
        )
    return inner


def _holds_results(path: Path) -> bool:
    return is_study_folder(path) or current(path / SUMMARY_FILE).is_file()


def _folder_name(path: Path) -> str:
    return path.resolve().name


def _columns(heading: str | None, item: Fit | Study | Path, is_alone: bool) -> list[TableColumn]:
    source = item.as_posix() if isinstance(item, Path) else ""
    if isinstance(item, Fit):
        estimates = item._results.estimates
        return [column_of_fit(heading or estimates.summary.name, estimates)]
    if isinstance(item, Path) and not is_study_folder(item):
        return [column_of_fit(heading or source, read_estimates(item), source)]
    study = read_study(item) if isinstance(item, Path) else item._scores
    return list(columns_of_study("" if is_alone else heading or study.name, study, source))
