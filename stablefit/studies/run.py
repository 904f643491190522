"""Runs a study: submits its jobs, and scores their records in a fixed order as they finish."""

import shutil
from collections.abc import Iterable, Iterator
from contextlib import closing, nullcontext
from dataclasses import replace
from pathlib import Path

from stablefit.analysis.study_record import StudyScores, oldest_study_format
from stablefit.engine.whole_fits import failure_in
from stablefit.errors import InputError
from stablefit.methods.records import Record, unpacked
from stablefit.models.base import Model
from stablefit.models.families import model_of
from stablefit.parallel.dispatch import run_jobs
from stablefit.parallel.progress import Monitor
from stablefit.parallel.scheduler import check_scheduler
from stablefit.store.folder import Folder
from stablefit.studies.design import StudyDesign, cell_name
from stablefit.studies.folder import STUDY, read_study, study_writers
from stablefit.studies.jobs import Step, steps_of_set, study_jobs
from stablefit.studies.kept_draws import DRAW_KEYS, KEPT_FILES, kept_writers
from stablefit.studies.scores import CellTally, ExactFit, SetFit, cell_scores
from stablefit.version import __version__


def run_study(
    design: StudyDesign,
    path: Path | None,
    monitor: Monitor,
    *,
    force: bool = False,
    workers: int | None = None,
    scheduler: str | None = None,
) -> tuple[StudyScores, bool]:
    """Return the scores, and False if they were read from a finished folder. With no `path`, nothing is written."""
    if design.keys.keep_draws and path is None:
        raise InputError("keep_draws writes the draws into the study's folder, so it needs one; give out")
    folder = Folder(path, design.identity, force, STUDY) if path else None
    if folder and folder.is_finished():
        folder.tidy()
        return read_study(folder.path), False
    if scheduler is not None:
        check_scheduler(scheduler)
    with folder.claimed() if folder else nullcontext():
        scorer = _Scorer(design, monitor)
        total = design.keys.sets * len(steps_of_set(design, 1))
        jobs = study_jobs(design, folder)
        with closing(run_jobs(jobs, total, monitor, unit="fits", workers=workers, scheduler=scheduler)) as records:
            for step, record in _in_order(records):
                scorer.add(step, record)
        study = scorer.study()
        _refuse_if_all_failed(study, folder)
        if folder:
            kept = kept_writers(design, study, folder, scorer.model_of) if design.keys.keep_draws else {}
            folder.write_files(kept | study_writers(study, design.saved_config))
    return study, True


def _in_order(finished: Iterable[tuple[tuple[int, Step], Record]]) -> Iterator[tuple[Step, Record]]:
    """Yield the records in the jobs' original order, holding back those that finish early.

    Kept draws are dropped here to save memory, and are read from the checkpoints at the end.
    """
    waiting = {}
    turn = 0
    for (position, step), record in finished:
        waiting[position] = step, {key: array for key, array in record.items() if key not in DRAW_KEYS}
        while turn in waiting:
            yield waiting.pop(turn)
            turn += 1


def _refuse_if_all_failed(study: StudyScores, folder: Folder | None) -> None:
    if any(cell.fitted for cell in study.cells):
        return
    if folder:
        # The checkpoints hold only failures, and would block a run of the corrected config in this folder.
        shutil.rmtree(folder.checkpoints, ignore_errors=True)
    raise InputError(f"every fit of the study failed, the first because {study.cells[0].failures[0].message}")


class _Scorer:
    def __init__(self, design: StudyDesign, monitor: Monitor) -> None:
        self._design = design
        self._note = monitor.note
        self._exact: dict[int, ExactFit | None] = {}
        self._models: dict[tuple[int, str, int], Model] = {}
        self._tallies = [
            CellTally(cell.labels, group, cell.size, design.keys.sets, cell.from_prior)
            for cell, group in zip(design.cells, design.data_groups, strict=True)
        ]

    def add(self, step: Step, record: Record) -> None:
        failure = failure_in(record)
        if step.is_exact:
            self._exact[step.cell] = unpacked(ExactFit, record) if record and failure is None else None
        elif failure is not None:
            self._add_failure(step, failure)
        else:
            self._add_fit(step, unpacked(SetFit, record))

    def model_of(self, cell: int, fit: SetFit) -> Model:
        """The model of one fit. Under model choice it can differ between a cell's data sets."""
        key = cell, fit.family, fit.masses
        if key not in self._models:
            spec = self._design.specs[cell]
            self._models[key] = model_of(replace(spec, family=fit.family, masses=fit.masses or None))
        return self._models[key]

    def study(self) -> StudyScores:
        design = self._design
        cells = cell_scores(self._tallies)
        return StudyScores(
            format=oldest_study_format(cells),
            name=design.name,
            identity=design.identity,
            version=__version__,
            sets=design.keys.sets,
            cells=cells,
            files=list(KEPT_FILES) if design.keys.keep_draws else [],
        )

    def _add_fit(self, step: Step, fit: SetFit) -> None:
        model = self.model_of(step.cell, fit)
        group = self._design.exact_groups[step.cell]
        exact = None if group is None else self._exact[group]
        # A method such as the grid estimator fits a different model, whose parameters cannot be compared.
        if exact and len(exact.mean) == len(fit.mean):
            fit = fit.against(model, exact)
        self._tallies[step.cell].add(step.data_set, model, fit)

    def _add_failure(self, step: Step, message: str) -> None:
        tally = self._tallies[step.cell]
        if not tally.failures:
            where = f" where {cell_name(tally.labels)}" if tally.labels else ""
            self._note(f"the fit to data set {step.data_set}{where} failed, and the rest go on: {message}")
        tally.add_failure(step.data_set, message)
