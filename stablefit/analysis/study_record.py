"""The schema of study.json. A score is None if it needs a true value or an exact posterior that the study lacks."""

from pydantic import BaseModel, ConfigDict

# Format 2 allows cells that have a rank but no RMSE, as with real data. Other studies are written in format 1.
STUDY_FORMAT = 2
# The significance level of a cell's calibration test: a correct sampler fails it at most this often.
CALIBRATION_LEVEL = 0.01


class _StudyPart(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Measured(_StudyPart):
    """A statistic over the data sets, with its Monte Carlo standard error. With one data set the error is None."""

    value: float
    error: float | None


class ParameterScores(_StudyPart):
    sets: int
    """The number of data sets whose fitted model has this parameter."""
    converged: int
    fixed: bool
    truth: float | None
    """The true value, if it is the same in every data set."""
    mean: Measured | None
    bias: Measured | None
    rmse: Measured | None
    coverage_90: Measured | None
    posterior_sd: Measured | None
    sd_over_exact: Measured | None
    """The geometric mean of the ratio of the posterior sd to the exact posterior's."""
    shift_from_exact: Measured | None
    """The root mean square gap between the posterior mean and the exact one, in exact posterior sds."""
    rank_counts: list[int] = []
    """The histogram of the true values' ranks (see `studies/ranks.py`), if they were drawn from the priors."""
    uniformity_p: float | None = None


class Failure(_StudyPart):
    message: str
    count: int
    sets: list[int]
    """The numbers of the first few data sets that failed with this message."""


class Standing(_StudyPart):
    """A cell's ranking among the cells with the same data. "Error" is the geometric mean of its parameters' RMSEs."""

    place: int
    """The rank, from 1: by c2st where there is an exact posterior, and otherwise by error."""
    over_best: Measured | None
    """The cell's error divided by the smallest error. None if the truth is not known."""
    over_exact: Measured | None
    c2st_behind: Measured | None = None
    """The cell's c2st minus that of the cell in first place."""


class CellScores(_StudyPart):
    labels: dict[str, str]
    data_group: int
    """Cells with the same number were fitted to the same data sets."""
    n: int
    methods: dict[str, int]
    """The number of data sets that each method fitted."""
    models: dict[str, int]
    fitted: int
    converged: int
    with_exact: int
    """How many of the fitted sets have an exact posterior."""
    simulations: float | None
    """The mean number of simulations per fit."""
    parameters: dict[str, ParameterScores]
    failures: list[Failure]
    standing: Standing | None = None
    c2st: Measured | None = None
    """The mean accuracy of a classifier in telling the cell's draws from the exact posterior's."""

    @property
    def miscalibrated(self) -> list[str] | None:
        """The parameters whose ranks are not uniform, with Bonferroni's correction. None if none was tested."""
        p_values = {name: one.uniformity_p for name, one in self.parameters.items() if one.uniformity_p is not None}
        if not p_values:
            return None
        return [name for name, p_value in p_values.items() if p_value < CALIBRATION_LEVEL / len(p_values)]


def oldest_study_format(cells: list[CellScores]) -> int:
    return 2 if any(cell.standing and cell.standing.over_best is None for cell in cells) else 1


class StudyScores(_StudyPart):
    format: int = 1
    name: str
    identity: str
    version: str
    sets: int
    cells: list[CellScores]
    files: list[str] = []
    """The folder's files beyond the three that every study has."""

    @property
    def swept(self) -> list[str]:
        return list(self.cells[0].labels)
