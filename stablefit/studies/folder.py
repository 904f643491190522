"""The files of a study's folder."""

import csv
import io
import json
import re
from collections.abc import Iterable, Iterator, Mapping
from functools import partial
from pathlib import Path
from typing import IO, Any, ClassVar

import yaml

from stablefit.analysis.study_record import STUDY_FORMAT, CellScores, StudyScores
from stablefit.data.table.names import spreadsheet_safe
from stablefit.errors import InputError
from stablefit.store.folder_kinds import PLOT_SIGNATURE, FolderKind
from stablefit.store.format import CONFIG_FILE, summary_json
from stablefit.store.markers import STUDY_FILE
from stablefit.store.swap import current
from stablefit.store.writing import Writer

STUDY_TABLE = "study.csv"
STUDY_PLOT = "study.png"
RANK_PLOT = "ranks.png"
BUDGET_PLOT = "budget.png"
FITS_FILE = "fits.csv"
STUDY = FolderKind(
    files=(CONFIG_FILE, STUDY_TABLE, STUDY_FILE),
    marker=STUDY_FILE,
    derived=dict.fromkeys((STUDY_PLOT, RANK_PLOT, BUDGET_PLOT), PLOT_SIGNATURE),
)

_MEASURED = ("mean", "bias", "rmse", "coverage_90", "posterior_sd", "sd_over_exact", "shift_from_exact")
SCORE_COLUMNS = ("parameter", "sets", "converged", *_MEASURED, "simulations", "c2st")

_CONFIG_HEADER = "# Written by stablefit: the study as it was given. Running it repeats the study.\n"
_PLAIN_NUMBER = re.compile(r"-?(\d+\.?\d*|\.\d+)(e[-+]?\d+)?", re.ASCII | re.IGNORECASE)
_NULL_TAG = "tag:yaml.org,2002:null"


class _TextDumper(yaml.SafeDumper):
    """Writes "200" without quotes. That is safe, because the config parser reads every scalar as text."""

    yaml_implicit_resolvers: ClassVar = {  # type: ignore[misc]
        first: [(tag, pattern) for tag, pattern in resolvers if tag == _NULL_TAG]
        for first, resolvers in yaml.SafeDumper.yaml_implicit_resolvers.items()
    }


def study_writers(study: StudyScores, config: Mapping[str, Any]) -> dict[str, Writer]:
    settings = yaml.dump(config, Dumper=_TextDumper, sort_keys=False, default_flow_style=None, allow_unicode=True)
    return {
        CONFIG_FILE: lambda stream: stream.write((_CONFIG_HEADER + settings).encode()),
        STUDY_TABLE: partial(_write_table, study),
        STUDY_FILE: lambda stream: stream.write(summary_json(study.model_dump()).encode()),
    }


def score_rows(cell: CellScores) -> Iterator[list[Any]]:
    """A row of `SCORE_COLUMNS` for each parameter, with None for a blank. A cell with no fits gets one row."""
    if not cell.parameters:
        yield [None, 0, 0, *[None] * len(_MEASURED), None, None]
    for name, scores in cell.parameters.items():
        figures = (getattr(scores, column) for column in _MEASURED)
        values = (figure.value if figure else None for figure in figures)
        yield [name, scores.sets, scores.converged, *values, cell.simulations, cell.c2st.value if cell.c2st else None]


def swept_cells(labels: Iterable[str]) -> list[str]:
    """The swept values as CSV fields. Numbers are kept, and other text is escaped against spreadsheet formulas."""
    return [label if _PLAIN_NUMBER.fullmatch(label) else spreadsheet_safe(label) for label in labels]


def write_lines(rows: Iterable[Iterable[Any]], stream: IO[bytes]) -> None:
    """Write rows as UTF-8 CSV, quoting fields where needed."""
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerows(rows)
    stream.write(text.getvalue().encode())


def is_study_folder(folder: Path) -> bool:
    return current(folder / STUDY_FILE).is_file()


def read_study(folder: Path) -> StudyScores:
    path = folder / STUDY_FILE
    damaged = InputError(f"{path} is damaged, or was not written by stablefit; repeat the study with --force")
    try:
        mapping = json.loads(current(path).read_bytes())
        is_newer = mapping["format"] > STUDY_FORMAT
        study = None if is_newer else StudyScores.model_validate(mapping)
    except (OSError, ValueError, KeyError, TypeError, RecursionError):
        raise damaged from None
    if study is None:
        raise InputError(f"{folder} holds a study from a later stablefit; upgrade stablefit")
    if not study.cells:
        raise damaged
    return study


def _write_table(study: StudyScores, stream: IO[bytes]) -> None:
    write_lines([[*swept_cells(study.swept), *SCORE_COLUMNS]], stream)
    for cell in study.cells:
        labels = swept_cells(cell.labels.values())
        write_lines(([*labels, *row] for row in score_rows(cell)), stream)
