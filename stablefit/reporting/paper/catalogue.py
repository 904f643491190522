"""Finds the results of each bundled config: first among the user's runs, then among those shipped with stablefit."""

import re
import shlex
from collections import defaultdict
from dataclasses import dataclass, field
from functools import cache
from math import inf
from pathlib import Path
from typing import cast

import numpy as np

from stablefit.arrays import Array
from stablefit.config.experiment import Experiment
from stablefit.config.schema import Config
from stablefit.config.yaml_file import BUNDLED, load_config
from stablefit.errors import InputError
from stablefit.methods.table import method_named
from stablefit.models.base import Model
from stablefit.models.spectral.model import SpectralModel
from stablefit.store.format import CONFIG_FILE, SUMMARY_FILE, read_estimates, read_trace
from stablefit.store.results import Estimates, Trace

RESULTS = Path("results")
PAPER = "paper"
SHIPPED = BUNDLED.parent / RESULTS / PAPER


def bundled_path(name: str) -> Path:
    """The bundled config of this name. Unlike `find_config`, this ignores files in the working directory."""
    return next(BUNDLED.rglob(f"{name}.yaml"))


@cache
def bundled_experiment(name: str) -> Experiment:
    return Experiment.of(load_config(bundled_path(name)))


def bundled_model(experiment: Experiment) -> Model:
    """The model of a bundled config. Each names its method and model, so there is only one candidate."""
    method = method_named(experiment.config.method)
    return method.models(experiment.spec, experiment.setup.sampler, experiment.spec.dimension)[0]


@dataclass(frozen=True)
class Run:
    name: str
    parent: Path
    """The parent of the run's results folder."""
    estimates: Estimates
    changed: bool
    """Whether its config differs from the bundled one."""
    loaded_trace: Trace | None
    """The trace, if it was loaded with the run. Otherwise `trace` reads it on demand."""

    @property
    def converged(self) -> bool:
        return self.estimates.summary.diagnostics.converged

    @property
    def epsilon(self) -> float | None:
        return self.estimates.summary.diagnostics.epsilon

    @property
    def trace(self) -> Trace:
        return self.loaded_trace or read_trace(self.parent / self.name, self.estimates.model)

    @property
    def source(self) -> str:
        return "the results that ship with stablefit" if self.parent == SHIPPED else self.parent.as_posix()

    @property
    def ending(self) -> str:
        """The final tolerance as text. It is infinite if the budget ran out before the first was reached."""
        return f"ε = {self.epsilon or inf:.4g}{'' if self.converged else ', NOT converged'}"

    @property
    def spectral(self) -> SpectralModel:
        return cast(SpectralModel, self.estimates.model)

    def config(self) -> Config:
        return load_config(self.parent / self.name / CONFIG_FILE)

    def row(self, column: str) -> Array:
        """One column of mmse.csv, as a row of the model."""
        return np.array([getattr(self.estimates.mmse[name], column) for name in self.estimates.model.names])


@dataclass
class Catalogue:
    """Looks up runs by name, and records each look-up so that a table can list its sources and its missing runs."""

    results: Path | None = None
    """The folder to search. None means ./results, falling back on the shipped results."""
    runs: dict[str, Run | None] = field(default_factory=dict)
    passed_over: dict[Path, str] = field(default_factory=dict)

    @property
    def own(self) -> Path:
        return self.results or RESULTS

    def find(self, name: str, traced: bool = False) -> Run | None:
        if name not in self.runs:
            self.runs[name] = self._search(name, traced)
        return self.runs[name]

    @property
    def missing(self) -> list[str]:
        return [name for name, run in self.runs.items() if run is None]

    @property
    def runnable(self) -> list[str]:
        """The missing runs that can be run without overwriting an existing folder."""
        return [name for name in self.missing if self.own / name not in self.passed_over]

    @property
    def changed(self) -> list[str]:
        """The runs whose config differs from the bundled one."""
        return [name for name, run in self.runs.items() if run and run.changed]

    def notes(self) -> list[str]:
        notes = []
        if sources := self._sources():
            notes.append(f"Runs: {'; '.join(sources)}.")
        if self.changed:
            notes.append(f"Run with other settings than the bundled config's: {', '.join(self.changed)}.")
        notes += [f"Passed over {folder.as_posix()}: {reason}." for folder, reason in self.passed_over.items()]
        return notes

    def commands(self) -> list[str]:
        """The shell commands that would produce the missing runs."""
        out = ["--out", self.own.as_posix()] if self.own != RESULTS else []
        commands = []
        if self.runnable:
            commands.append(shlex.join(["stablefit", "run", *self.runnable, *out]))
        if blocked := [name for name in self.missing if name not in self.runnable]:
            commands.append(shlex.join(["stablefit", "run", *blocked, *out, "--force"]))
        return commands

    def _sources(self) -> list[str]:
        """Phrases that say where the runs came from. Runs from the most common source are not listed by name."""
        names = defaultdict(list)
        for run in filter(None, self.runs.values()):
            names[run.source].append(run.name)
        if not names:
            return []
        *rarer, commonest = sorted(names, key=lambda source: len(names[source]))
        named = [f"{', '.join(names[source])} from {source}" for source in rarer]
        return [*named, f"{'the rest' if rarer else 'all'} from {commonest}"]

    def _search(self, name: str, traced: bool) -> Run | None:
        folders = [self.own, self.own / PAPER]
        if self.results is None and SHIPPED.resolve() != folders[-1].resolve():
            folders.append(SHIPPED)
        for parent in folders:
            folder = parent / name
            if not (folder / SUMMARY_FILE).exists():
                continue
            try:
                return _read(parent, name, traced)
            except InputError as error:
                self.passed_over[folder] = _cause(error).replace(str(folder), "it")
            except (KeyError, TypeError, ValueError):
                self.passed_over[folder] = f"its {SUMMARY_FILE} is damaged"
        return None


def _cause(error: InputError) -> str:
    """An error's message without its suggested remedy, since the catalogue suggests its own."""
    return re.split(r";|\. ", str(error))[0]


def _read(parent: Path, name: str, traced: bool) -> Run:
    estimates = read_estimates(parent / name)
    expected = bundled_experiment(name)
    if not _fits_design(estimates, expected):
        raise InputError("it holds another model, method or data set")
    return Run(
        name,
        parent,
        estimates,
        changed=estimates.summary.identity != expected.identity,
        loaded_trace=read_trace(parent / name, estimates.model) if traced else None,
    )


def _fits_design(estimates: Estimates, expected: Experiment) -> bool:
    """Whether the run has the bundled config's method, model, columns and true law.

    Its seed, priors and sampler settings may differ.
    """
    spec = bundled_model(expected).spec
    design = {
        "method": expected.config.method,
        "family": spec.family,
        "masses": spec.masses,
        "parameterization": spec.parameterization,
        "dimension": spec.dimension,
        "columns": list(expected.observations.columns),
    }
    if any(getattr(estimates.summary, key) != value for key, value in design.items()):
        return False
    return np.allclose(estimates.truths, expected.truth(estimates.model), equal_nan=True)
