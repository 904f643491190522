"""`each`: a config resolved into one experiment for every column of its data."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import count

from stablefit.config.experiment import Experiment
from stablefit.config.fields import as_list
from stablefit.config.schema import MAX_NAME, Config, as_folder_name
from stablefit.config.windows_names import is_reserved_on_windows
from stablefit.data.observations import Observations
from stablefit.data.reading import SeparateColumns, read_each
from stablefit.data.table.raw_table import shorten
from stablefit.errors import InputError

_UNNAMED = "column"
# The most notes or errors to list. More would push the table of results off the screen.
_MOST_NOTES = 10


@dataclass(frozen=True)
class EachColumn:
    name: str
    experiments: dict[str, Experiment]
    """The experiments, keyed by column name. Each experiment's own `name` is a valid folder name."""
    refused: dict[str, str]
    """For each column that cannot be fitted, the reason."""

    @classmethod
    def of(cls, config: Config, columns: SeparateColumns | None = None) -> "EachColumn":
        """Build the experiments, reading the data unless `columns` is given. Fails only if no column can be fitted."""
        experiments: dict[str, Experiment] = {}
        refused: dict[str, str] = {}
        labels: set[str] = set()
        folders: set[str] = set()
        columns = columns or _read(config)
        for observations in columns.series:
            label = _unused(observations.columns[0], labels)
            name = _unused(_folder_name(label), folders)
            try:
                experiments[label] = Experiment.of(_alone(config, name, observations), observations)
            except InputError as error:
                refused[label] = str(error)
        refused |= {_unused(label, labels): reason for label, reason in columns.skipped}
        if not experiments:
            raise nothing_fitted_error(refused)
        return cls(config.name, experiments, refused)

    @property
    def notes(self) -> list[str]:
        """Notes on how the columns were read."""
        notes = [experiment.observations.note for experiment in self.experiments.values()]
        if len(notes) <= _MOST_NOTES:
            return notes
        return [notes[0], f"{len(notes) - 1:,} more columns were read; each one's summary has its own note"]


def nothing_fitted_error(reasons: Mapping[str, str]) -> InputError:
    """An error that lists several columns' reasons, since the first may not be the one that the user cares about."""
    if len(reasons) == 1:
        return InputError(*reasons.values())
    lines = [f"  {shorten(label)}: {reason}" for label, reason in reasons.items()][:_MOST_NOTES]
    if len(reasons) > len(lines):
        lines.append(f"  and {len(reasons) - len(lines):,} more")
    return InputError("\n".join([f"none of the {len(reasons):,} columns could be fitted.", *lines]))


def _read(config: Config) -> SeparateColumns:
    data = config.data
    if data.law is not None:
        raise InputError("each fits the columns of data.file or data.rates; for simulated data, use data.sets")
    if data.rates is not None:
        return SeparateColumns([data.model_copy(update={"rates": [currency]}).observe() for currency in data.rates])
    return read_each(as_list(data.file), data.read_options)


def _alone(config: Config, name: str, observations: Observations) -> Config:
    """The config for one column. `data.file` stays as it is, since a results folder saves its own copy of the data."""
    data = config.data
    if data.rates is not None:
        data = data.model_copy(update={"rates": list(observations.columns)})
    return config.model_copy(update={"name": name, "each": False, "data": data})


def _folder_name(label: str) -> str:
    name = as_folder_name(label) or _UNNAMED
    return f"_{name}"[:MAX_NAME] if is_reserved_on_windows(name) else name


def _unused(name: str, taken: set[str]) -> str:
    """Make `name` unique with a numeric suffix, and add it to `taken`. Case is ignored, as in many file systems."""
    unused = name
    for number in count(2):
        if unused.casefold() not in taken:
            break
        suffix = f"_{number}"
        unused = name[: MAX_NAME - len(suffix)] + suffix
    taken.add(unused.casefold())
    return unused
