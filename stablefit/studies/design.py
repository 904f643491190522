"""A study's config resolved into cells. Each cell builds the `Experiment` for any one of its data sets."""

import hashlib
import json
from collections import Counter
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from stablefit.config.experiment import Experiment
from stablefit.config.sampler_section import PAPER_SAMPLER
from stablefit.config.schema import Config, parsed_config
from stablefit.config.sweeps import PRIOR, Combination, StudyKeys, combinations, split_study
from stablefit.data.observations import Observations
from stablefit.errors import InputError
from stablefit.methods.abc.method import Abc
from stablefit.models.base import Model
from stablefit.models.families import candidate_models
from stablefit.models.spec import ModelSpec
from stablefit.studies.prior_laws import STAND_IN_LAW, drawn_data, model_to_draw_from
from stablefit.summaries.plugin import Plugin

# If this many laws drawn from the priors all give explosive data, the priors are at fault, and the study is refused.
_MOST_CHECKED_SETS = 20
_SLOW_SAMPLER = (
    "the paper's sampler takes about a million simulations for each fit. One that gets as far in a fraction of that is "
    "sampler: {epsilon: adaptive, ess_kept: 0.5, proposal: adaptive}"
)


@dataclass(frozen=True)
class StudyCell:
    labels: dict[str, str]
    """The cell's value of each swept key."""
    config: Config
    """The config for the cell's first data set."""
    observations: Observations | None = None
    """The data, if they were read from a file. None for simulated data, which each job generates for itself."""
    prior_model: Model | None = None
    """With `data.law: prior`, the model from whose priors each data set's true law is drawn."""

    @property
    def from_prior(self) -> bool:
        return self.prior_model is not None

    @property
    def size(self) -> int:
        """The number of observations in a data set."""
        return len(self.observations.values) if self.observations else self.config.data.n or 0

    def experiment(self, data_set: int) -> Experiment:
        """The experiment for data set number `data_set`, counting from 1.

        Each later set adds one to `seed` and to `data.seed`, so set 1 equals the cell's config run by itself.
        """
        if self.observations is not None:
            return Experiment.of(self.config, self.observations)
        later = data_set - 1
        data_seed = later + (1 if self.config.data.seed is None else self.config.data.seed)
        data = self.config.data.model_copy(update={"seed": data_seed})
        config = self.config.model_copy(update={"seed": self.config.seed + later, "data": data})
        if self.prior_model is None:
            return Experiment.of(config)
        law, observations = drawn_data(self.prior_model, data.n or 0, data_seed)
        return Experiment.of(config, observations, true_law=law)


@dataclass(frozen=True)
class StudyDesign:
    name: str
    keys: StudyKeys
    cells: list[StudyCell]
    specs: list[ModelSpec]
    """Each cell's model spec. Its family and number of masses may be left to model choice."""
    data_groups: list[int]
    """For each cell, the index of the first cell that has the same data sets."""
    exact_groups: list[int | None]
    """For each cell, the index of the first cell with the same exact posterior, or None if no other cell shares it."""
    saved_config: dict[str, Any]
    identity: str
    """A hash that is equal for two runs of the same study."""
    notes: list[str]

    @classmethod
    def of(cls, mapping: Mapping[str, Any], plugin: Plugin | None = None) -> "StudyDesign":
        """Build the design, validating each cell on its first data set. `mapping` is the YAML parser's output."""
        keys, rest = split_study(mapping)
        notes = []
        if _leaves_summaries_unused(keys, rest):
            rest["method"] = Abc.name
            mapping = {**mapping, "method": Abc.name}
            notes.append("the sweep is over summaries and names no method, so every cell takes method abc")
        reader = _CellReader(plugin, keys.sets)
        checked = [reader.checked(combination) for combination in combinations(keys, rest)]
        notes += reader.notes
        if keys.sets > 1 and any(_has_paper_sampler_by_default(one.cell.config) for one in checked):
            notes.append(_SLOW_SAMPLER)
        described = [
            keys.model_dump(exclude={"sweep"}),
            [(one.cell.labels, one.identity, one.cell.from_prior) for one in checked],
        ]
        return cls(
            name=checked[0].cell.config.name,
            keys=keys,
            cells=[one.cell for one in checked],
            specs=[one.spec for one in checked],
            data_groups=_first_alike([one.data for one in checked]),
            exact_groups=_shared([one.posterior if keys.against_exact else None for one in checked]),
            saved_config=dict(mapping),
            identity=hashlib.sha256(json.dumps(described).encode()).hexdigest()[: len(checked[0].identity)],
            notes=notes,
        )


def cell_name(labels: Mapping[str, str]) -> str:
    """For a message, such as "summary = S1, data.n = 200"."""
    return ", ".join(f"{key} = {label}" for key, label in labels.items())


@dataclass(frozen=True)
class _Checked:
    """A validated cell, with strings that identify its experiment, its data and its posterior, for grouping cells."""

    cell: StudyCell
    spec: ModelSpec
    identity: str
    data: str
    posterior: str | None
    """Identifies the data, the model and the priors together. None if the model is left to model choice."""


class _CellReader:
    """Builds and validates cells, reading each data file only once."""

    def __init__(self, plugin: Plugin | None, sets: int) -> None:
        self._plugin = plugin
        self._sets = sets
        self._read: dict[str, Observations] = {}

    @property
    def notes(self) -> list[str]:
        return [text for data in self._read.values() for text in (data.note, *data.warnings)]

    def checked(self, combination: Combination) -> _Checked:
        try:
            cell = self._cell(combination)
            first = self._first_experiment(cell)
        except InputError as error:
            prefix = f"where {cell_name(combination.labels)}: " if combination.labels else ""
            raise InputError(f"{prefix}{error}") from None
        prior = cell.config.model.model_dump_json() if cell.from_prior else ""
        data = _data_text(first.config) + prior
        is_settled = len(candidate_models(first.spec.last_step, first.spec.dimension)) == 1
        posterior = data + first.config.model.model_dump_json() if is_settled else None
        return _Checked(cell, first.spec, first.identity, data, posterior)

    def _first_experiment(self, cell: StudyCell) -> Experiment:
        """The experiment for the first data set that can be simulated.

        A law drawn from the priors may give explosive data. That fails only its own data set, so the next one is tried.
        """
        last = min(self._sets, _MOST_CHECKED_SETS) if cell.from_prior else 1
        for data_set in range(1, last):
            with suppress(InputError):
                return cell.experiment(data_set)
        return cell.experiment(last)

    def _cell(self, combination: Combination) -> StudyCell:
        mapping = combination.mapping
        data = mapping.get("data")
        if isinstance(data, Mapping) and data.get("law") == PRIOR:
            config = self._config({**mapping, "data": {**data, "law": STAND_IN_LAW}})
            return StudyCell(combination.labels, config, prior_model=model_to_draw_from(config))
        config = self._config(mapping)
        if config.data.law is not None:
            return StudyCell(combination.labels, config)
        if self._sets > 1:
            raise InputError("data.sets repeats a fit on simulated data, so it needs data.law; leave it out")
        source = _data_text(config)
        if source not in self._read:
            self._read[source] = config.observe()
        return StudyCell(combination.labels, config, self._read[source])

    def _config(self, mapping: Mapping[str, Any]) -> Config:
        config = parsed_config(mapping)
        if config.each:
            raise InputError("each does not go with a study; sweep data.columns in its place")
        return config.with_plugin(self._plugin)


def _leaves_summaries_unused(keys: StudyKeys, rest: Mapping[str, Any]) -> bool:
    """Whether the study sweeps over summaries but names no method.

    With method `auto`, the efficient summary's cell would be fitted by method `exact`, and ranked under the wrong name.
    """
    sweeps_summaries = "summary" in keys.sweep or "summary.name" in keys.sweep
    return sweeps_summaries and "method" not in keys.sweep and rest.get("method") is None


def _has_paper_sampler_by_default(config: Config) -> bool:
    return config.sampler.epsilon is None and config.sampler_defaults() == PAPER_SAMPLER


def _data_text(config: Config) -> str:
    """A string that identifies a cell's data. For a simulator it includes the simulator's name and fixed priors."""
    is_simulated = config.model.simulator and config.data.law is not None
    fixed = {name: prior for name, prior in config.model.priors.items() if "fixed" in prior}
    model = json.dumps([config.model.simulator, fixed]) if is_simulated else ""
    return config.data.model_dump_json(exclude={"standardise"}) + model


def _first_alike(texts: list[Any]) -> list[int]:
    first: dict[Any, int] = {}
    return [first.setdefault(text, index) for index, text in enumerate(texts)]


def _shared(texts: list[str | None]) -> list[int | None]:
    uses = Counter(texts)
    firsts = zip(texts, _first_alike(texts), strict=True)
    return [first if text is not None and uses[text] > 1 else None for text, first in firsts]
