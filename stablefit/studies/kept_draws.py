"""`keep_draws`: every fit of a study, copied from its checkpoint into two CSV files, one fit at a time."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, fields
from functools import partial
from typing import IO

import numpy as np

from stablefit.analysis.study_record import StudyScores
from stablefit.engine.whole_fits import failure_in
from stablefit.errors import RunError
from stablefit.methods.records import unpacked
from stablefit.models.base import Model
from stablefit.store.checkpoints import load_record
from stablefit.store.csv_files import write_rows
from stablefit.store.folder import Folder
from stablefit.store.format import DRAWS_FILE
from stablefit.store.results import Draws
from stablefit.store.writing import Writer
from stablefit.studies.design import StudyDesign
from stablefit.studies.folder import FITS_FILE, swept_cells, write_lines
from stablefit.studies.jobs import Step
from stablefit.studies.scores import SetFit

KEPT_FILES = (FITS_FILE, DRAWS_FILE)
DRAW_KEYS = tuple(field.name for field in fields(Draws))


@dataclass(frozen=True)
class _Kept:
    step: Step
    names: tuple[str, ...]
    fit: SetFit
    draws: Draws


def kept_writers(
    design: StudyDesign, study: StudyScores, folder: Folder, model_of: Callable[[int, SetFit], Model]
) -> dict[str, Writer]:
    kept = partial(_kept_fits, design, folder, model_of)
    return {
        FITS_FILE: lambda stream: _write_fits(study, kept(), stream),
        DRAWS_FILE: lambda stream: _write_draws(study, kept(), stream),
    }


def _kept_fits(design: StudyDesign, folder: Folder, model_of: Callable[[int, SetFit], Model]) -> Iterator[_Kept]:
    for cell in range(len(design.cells)):
        for data_set in range(1, design.keys.sets + 1):
            step = Step(data_set, cell, is_exact=False)
            record = load_record(step.checkpoint(folder), note=lambda text: None)
            if record is None:
                raise RunError(f"a checkpoint in {folder.path} was lost during the study; run the same command again")
            if failure_in(record) is None:
                fit = unpacked(SetFit, record)
                yield _Kept(step, model_of(cell, fit).names, fit, unpacked(Draws, record))


def _write_fits(study: StudyScores, fits: Iterator[_Kept], stream: IO[bytes]) -> None:
    """Write fits.csv. Its columns `cell` and `set` link each fit to its rows in draws.csv."""
    figures = ("set", "converged", "parameter", "truth", "mean", "posterior_sd")
    write_lines([["cell", *swept_cells(study.swept), *figures]], stream)
    for kept in fits:
        labels = swept_cells(study.cells[kept.step.cell].labels.values())
        start = [kept.step.cell + 1, *labels, kept.step.data_set, int(kept.fit.converged)]
        numbers = np.column_stack([kept.fit.truth, kept.fit.mean, kept.fit.sd])
        cells = np.where(np.isnan(numbers), None, numbers).tolist()  # type: ignore[call-overload]
        write_lines(([*start, name, *row] for name, row in zip(kept.names, cells, strict=True)), stream)


def _write_draws(study: StudyScores, fits: Iterator[_Kept], stream: IO[bytes]) -> None:
    """Write draws.csv. A parameter that a fit's model lacks is left blank."""
    names = list(dict.fromkeys(name for cell in study.cells for name in cell.parameters))
    write_lines([["cell", "set", "replicate", "weight", *names]], stream)
    for kept in fits:
        draws = kept.draws
        count = len(draws.weights)
        keys = [np.full(count, kept.step.cell + 1), np.full(count, kept.step.data_set)]
        own = dict(zip(kept.names, draws.rows.T, strict=True))
        blank = np.full(count, np.nan)
        write_rows([*keys, draws.replicate, draws.weights, *(own.get(name, blank) for name in names)], stream)
