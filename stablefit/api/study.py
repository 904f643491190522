"""`Study`, the scores of a simulation study as the Python interface returns them."""

from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING, Any

from stablefit.analysis.study_record import StudyScores
from stablefit.errors import InputError
from stablefit.reporting.text.notebook import Sheet
from stablefit.studies.budget_plot import BUDGET_KEY, budget_figure, budget_lines
from stablefit.studies.folder import SCORE_COLUMNS, score_rows
from stablefit.studies.plots import rank_figure, ranked_cells, score_figure
from stablefit.studies.statement import StudyStatement

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Study:
    """The scores of a sweep, or of many data sets. `stablefit.run` makes these.

    Attributes
    ----------
    table : DataFrame
        What study.csv holds: a row for each cell and parameter. The swept keys come first, then ``parameter``,
        ``sets``, ``converged``, ``mean``, ``bias``, ``rmse``, ``coverage_90``, ``posterior_sd``, ``sd_over_exact``,
        ``shift_from_exact``, ``simulations`` and ``c2st``. A figure is NaN where it lacks a truth or an exact
        posterior.
    """

    def __init__(self, scores: StudyScores) -> None:
        self._scores = scores
        self._statement = StudyStatement(scores)

    @cached_property
    def table(self) -> "DataFrame":
        import pandas as pd

        swept = self._scores.swept
        rows = [[*cell.labels.values(), *row] for cell in self._scores.cells for row in score_rows(cell)]
        _, _, _, *figures = SCORE_COLUMNS
        frame = pd.DataFrame(rows, columns=[*swept, *SCORE_COLUMNS]).astype(dict.fromkeys(figures, float))
        for key in swept:
            with suppress(ValueError):
                frame[key] = pd.to_numeric(frame[key])
        return frame

    def summary(self) -> dict[str, Any]:
        """Every score with its Monte Carlo error, the ranking, the rank histograms and the failures.

        Returns
        -------
        dict
            What study.json holds.
        """
        return self._statement.as_dict()

    def plot(self) -> "Figure":
        """Draw each cell's scores, with their Monte Carlo errors.

        Returns
        -------
        matplotlib.figure.Figure
            With a row of panels for each of the first eight parameters.
        """
        return score_figure(self._scores)

    def plot_ranks(self) -> "Figure":
        """Draw the rank histograms of simulation-based calibration.

        Returns
        -------
        matplotlib.figure.Figure
            With a histogram of each parameter, for each of the first twelve cells.

        Raises
        ------
        InputError
            Unless the study has ``data.law: prior``.
        """
        if not ranked_cells(self._scores):
            raise InputError("ranks are uniform only if the truth is drawn from the priors; set data.law to prior")
        return rank_figure(self._scores)

    def plot_budget(self) -> "Figure":
        """Draw c2st against the budget of simulations.

        Returns
        -------
        matplotlib.figure.Figure
            With a line for each combination of the other swept keys.

        Raises
        ------
        InputError
            Unless the study sweeps ``sampler.max_simulations`` and has an exact posterior.
        """
        if not budget_lines(self._scores):
            raise InputError(f"this plot needs a sweep over {BUDGET_KEY}, and an exact posterior to compare with")
        return budget_figure(self._scores)

    def __repr__(self) -> str:
        return self._sheet().text()

    def _repr_html_(self) -> str:
        return self._sheet().html()

    def _sheet(self) -> Sheet:
        statement = self._statement
        remarks = [" ".join(sentences) for sentences in statement.paragraphs]
        return Sheet(statement.heading, statement.tables, remarks, statement.warnings)
