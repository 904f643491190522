"""What a study found, as study.json holds it. None stands for a figure that needs a truth or an exact posterior."""

from pydantic import BaseModel, ConfigDict

# Format 2 adds cells that have a place but no error, as on real data. Other studies are written in format 1.
STUDY_FORMAT = 2
# A sampler that is right fails a cell's test of calibration this often.
CALIBRATION_LEVEL = 0.01


class _StudyPart(BaseModel):
    model_config = ConfigDict(frozen=True, defer_build=True)


class Measured(_StudyPart):
    """A figure over the data sets, and its Monte Carlo error. One data set gives no error."""

    value: float
    error: float | None


class ParameterScores(_StudyPart):
    sets: int
    """Those that were fitted with this parameter."""
    converged: int
    fixed: bool
    truth: float | None
    """Only if it is the same in every set."""
    mean: Measured | None
    bias: Measured | None
    rmse: Measured | None
    coverage_90: Measured | None
    posterior_sd: Measured | None
    sd_over_exact: Measured | None
    """The geometric mean of the ratio."""
    shift_from_exact: Measured | None
    """The root mean square gap between the two posterior means, in exact sd."""
    rank_counts: list[int] = []
    """The histogram of the truth's place in the posterior, where the truth was drawn from the priors."""
    uniformity_p: float | None = None


class Failure(_StudyPart):
    message: str
    count: int
    sets: list[int]
    """The first few."""


class Standing(_StudyPart):
    """A cell among those that have its data. Its error is the geometric mean of its parameters' RMSE."""

    place: int
    """By c2st where there is an exact posterior, and otherwise by the error."""
    over_best: Measured | None
    """Its error over the least error. None if the truth is not known."""
    over_exact: Measured | None
    c2st_behind: Measured | None = None
    """Its c2st less that of the cell in first place."""


class CellScores(_StudyPart):
    labels: dict[str, str]
    data_group: int
    """Cells with the same number were fitted to the same data sets."""
    n: int
    methods: dict[str, int]
    """How many sets each one fitted."""
    models: dict[str, int]
    fitted: int
    converged: int
    with_exact: int
    """How many of the fitted sets have an exact posterior."""
    simulations: float | None
    """The mean for one fit."""
    parameters: dict[str, ParameterScores]
    failures: list[Failure]
    standing: Standing | None = None
    c2st: Measured | None = None
    """The mean accuracy of a classifier that tells its draws from the exact posterior's."""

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
    """Those beyond the three that every study has."""

    @property
    def swept(self) -> list[str]:
        return list(self.cells[0].labels)
