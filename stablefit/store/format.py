"""The files of a results folder.

Each format only adds to the one before it, so one reader opens them all and nothing is migrated. Format 2 adds the
keys of a model in time or with tempered tails, its regressors and dates in data.csv, and a binary file for a great many
correlations. Format 3 holds the models that a reader of format 2 does not know.
"""

import csv
import json
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import yaml

from stablefit.arrays import Array
from stablefit.data.observations import Observations, Treatment, UncleanedRows
from stablefit.data.saved_copy import DATA_FILE
from stablefit.data.table.names import spreadsheet_safe
from stablefit.errors import InputError
from stablefit.methods.base import TRACE_COLUMNS
from stablefit.models.base import Model
from stablefit.models.parameters import Role
from stablefit.store.corrections import corrections, may_need_corrections
from stablefit.store.csv_files import read_numbers, write_csv
from stablefit.store.markers import SUMMARY_FILE, other_kind
from stablefit.store.results import Draws, Estimates, Mmse, Results, Trace
from stablefit.store.summary import Summary
from stablefit.store.swap import current
from stablefit.store.writing import Writer

NEWEST_FORMAT = 3

CONFIG_FILE = "config.yaml"
MMSE_FILE = "mmse.csv"
TRACE_FILE = "trace.csv"
DRAWS_FILE = "draws.csv"
FILES = (CONFIG_FILE, DATA_FILE, MMSE_FILE, TRACE_FILE, DRAWS_FILE, SUMMARY_FILE)
CORRELATIONS_FILE = "correlations.npy"
TRACE_PLOT = "trace.png"
REPORT_PAGE = "report.html"
CONFIG_HEADER = "# Written by stablefit, with every default filled in. Running it repeats the run.\n"

# Up to this many columns, all draws stay in draws.csv however many there are, as in format 1.
_FORMAT_1_COLUMNS = 20
# As text, this many numbers take 20 MB and a second to read.
_MOST_DRAWN_VALUES_AS_TEXT = 1_000_000
# If the saved weights' sum differs from 1 by more than this, rows have been lost.
_WEIGHT_ROUNDING = 1e-6
_DAMAGE = (OSError, ValueError, KeyError, TypeError, EOFError, StopIteration, RecursionError, csv.Error, yaml.YAMLError)


class NewerFormatError(InputError):
    """A later stablefit wrote the folder."""


def extra_files(model: Model, draws: Array) -> list[str]:
    is_large = (
        not model.spec.simulator
        and model.spec.dimension > _FORMAT_1_COLUMNS
        and draws.size > _MOST_DRAWN_VALUES_AS_TEXT
    )
    return [CORRELATIONS_FILE] if is_large and model.indices(Role.CORRELATION) else []


def format_number(model: Model, draws: Array) -> int:
    """The oldest format that can hold the results."""
    needs_format_2 = not model.spec.plain or bool(extra_files(model, draws))
    return max(model.oldest_format, 2 if needs_format_2 else 1)


def round_as_stored(model: Model, draws: Array) -> None:
    """Round, in place, the draws that are saved in single precision, so that a fit equals its saved copy."""
    if extra_files(model, draws):
        indices = np.array(model.indices(Role.CORRELATION))
        for row in draws:
            row[indices] = row[indices].astype(np.float32)


def summary_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def writers(results: Results) -> dict[str, Writer]:
    """A writer for each file. The summary comes last, so a folder that has a summary is complete."""
    settings = yaml.safe_dump(results.config, sort_keys=False, default_flow_style=None, allow_unicode=True)
    files: dict[str, Writer] = {
        CONFIG_FILE: lambda stream: stream.write((CONFIG_HEADER + settings).encode()),
        DATA_FILE: partial(_write_data, results.observations),
        MMSE_FILE: partial(_write_mmse, results.estimates.mmse),
        TRACE_FILE: partial(_write_trace, results),
        DRAWS_FILE: partial(_write_draws, results),
    }
    if CORRELATIONS_FILE in results.summary.files:
        files[CORRELATIONS_FILE] = partial(_write_correlations, results)
    files[SUMMARY_FILE] = lambda stream: stream.write(summary_json(results.summary.as_dict()).encode())
    return files


def _write_data(observations: Observations, stream: IO[bytes]) -> None:
    header = [spreadsheet_safe(name) for name in (*observations.columns, *observations.regressor_names)]
    columns = [*observations.values.T, *observations.regressors.T]
    # Write a simulator's missing cells as "nan": in a single column, a blank cell would be an empty line.
    columns = [column.astype(str) if np.isnan(column).any() else column for column in columns]
    if observations.dates is not None:
        header.append("date")
        columns.append(date_texts(observations.dates))
    write_csv(header, columns, stream)


def date_texts(dates: Array) -> Array:
    """The dates in ISO 8601, all in the coarsest unit that loses no precision."""
    units = (unit for unit in ("D", "s", "ms") if (dates.astype(f"datetime64[{unit}]") == dates).all())
    return dates.astype(f"datetime64[{next(units, 'us')}]").astype(str)


def _write_mmse(mmse: dict[str, Mmse], stream: IO[bytes]) -> None:
    write_csv(("parameter", *Mmse._fields), [np.array(list(mmse)), *np.array(list(mmse.values())).T], stream)


def _write_trace(results: Results, stream: IO[bytes]) -> None:
    trace = results.trace
    columns = [trace.replicate, trace.stage, trace.epsilon, trace.ess, trace.simulations, *trace.rows.T]
    write_csv(("replicate", *TRACE_COLUMNS, *results.model.names), columns, stream)


def _write_draws(results: Results, stream: IO[bytes]) -> None:
    draws = results.draws
    indices = _text_indices(results.estimates)
    header = ("replicate", "weight", *(results.model.names[index] for index in indices))
    write_csv(header, [draws.replicate, draws.weights, *(draws.rows[:, index] for index in indices)], stream)


def _write_correlations(results: Results, stream: IO[bytes]) -> None:
    indices = results.model.indices(Role.CORRELATION)
    np.save(stream, results.draws.rows.astype("<f4").take(indices, axis=1), allow_pickle=False)


def _text_indices(estimates: Estimates) -> list[int]:
    """The indices of the parameters whose draws are in draws.csv."""
    binary = Role.CORRELATION if CORRELATIONS_FILE in estimates.summary.files else None
    parameters = enumerate(estimates.model.parameters)
    return [index for index, parameter in parameters if parameter.role not in (binary, Role.STRUCTURE)]


@contextmanager
def _reading(path: Path) -> Iterator[IO[str]]:
    try:
        with current(path).open(encoding="utf-8-sig", newline="") as stream:
            yield stream
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        if held := other_kind(path.parent, SUMMARY_FILE):
            raise InputError(f"{path.parent} holds {held}, and not a single fit; name a fit's folder") from None
        if inner := min(path.parent.glob(f"*/{SUMMARY_FILE}"), default=None):
            raise InputError(
                f"{path.parent} has no {path.name}, but holds folders of results; name one, such as {inner.parent}"
            ) from None
        raise InputError(
            f"{path.parent} has no {path.name}. Name a folder that `stablefit fit --out` or `stablefit run` "
            "finished (with --each, a column's own), or run its config again with --force"
        ) from None
    except _DAMAGE:
        raise InputError(f"{path} is damaged, or was not written by stablefit; repeat the run with --force") from None


def read_summary(folder: Path) -> Summary:
    with _reading(folder / SUMMARY_FILE) as stream:
        mapping = json.load(stream)
        if mapping["format"] > NEWEST_FORMAT:
            raise NewerFormatError(
                f"{folder} has results format {mapping['format']}, but this stablefit reads up to format "
                f"{NEWEST_FORMAT}; upgrade stablefit"
            )
        return Summary.model_validate(mapping)


def read_estimates(folder: Path) -> Estimates:
    summary = read_summary(folder)
    with _reading(folder / MMSE_FILE) as stream:
        rows = {row["parameter"]: row for row in csv.DictReader(stream)}
        mmse = {name: Mmse(*(float(rows[name][key] or "nan") for key in Mmse._fields)) for name in summary.parameters}
    estimates = Estimates(summary, mmse)
    if estimates.model.names != tuple(mmse):
        raise InputError(f"{folder / SUMMARY_FILE} is damaged: its parameters are not its model's; repeat the run")
    if may_need_corrections(summary):
        return replace(estimates, corrections=_read_corrections(folder, summary))
    return estimates


def _read_corrections(folder: Path, summary: Summary) -> tuple[str, ...]:
    """Warnings about an earlier version's faults. Those that need a missing config or data file are skipped."""
    config: dict[str, Any] = {}
    observations = None
    with suppress(InputError, *_DAMAGE):
        config = _read_config(folder)
        # The faults in reading data affected only files, not simulated data or the bundled rates.
        if config["data"].get("file"):
            observations = _read_observations(folder, summary)
    return corrections(summary, observations, config)


def read_trace(folder: Path, model: Model) -> Trace:
    with _reading(folder / TRACE_FILE) as stream:
        return Trace.of(read_numbers(stream, ("replicate", *TRACE_COLUMNS, *model.names)))


def read_data(folder: Path) -> Array:
    """The numbers of data.csv: the fitted columns, then any regressors."""
    return _read_observations(folder, read_summary(folder)).with_regressors


def read_results(folder: Path) -> Results:
    estimates = read_estimates(folder)
    observations = _read_observations(folder, estimates.summary)
    config = _read_config(folder)
    trace = read_trace(folder, estimates.model)
    draws = _read_draws(folder, estimates)
    if len(observations.values) != estimates.summary.n or not abs(draws.weights.sum() - 1) < _WEIGHT_ROUNDING:
        raise InputError(f"{folder} has lost rows of {DATA_FILE} or {DRAWS_FILE}; repeat the run with --force")
    if trace.replicate[-1] != draws.replicate[-1]:
        raise InputError(f"{folder} has lost rows of {TRACE_FILE}; repeat the run with --force")
    return Results(estimates, config, observations, trace, draws)


def _read_config(folder: Path) -> dict[str, Any]:
    with _reading(folder / CONFIG_FILE) as stream:
        config: dict[str, Any] = yaml.safe_load(stream)
        if not config["sampler"]:
            raise KeyError
    return config


def _read_observations(folder: Path, summary: Summary) -> Observations:
    fitted = summary.dimension
    numeric = fitted + len(summary.regressors)
    with _reading(folder / DATA_FILE) as stream:
        is_dated = len(next(csv.reader(stream))) > numeric and summary.format > 1
        fields: list[Any] = [("numbers", float, (numeric,)), *([("date", "datetime64[us]")] if is_dated else [])]
        table = np.loadtxt(chain([next(stream)], stream), np.dtype(fields), delimiter=",", ndmin=1)
    return Observations(
        np.ascontiguousarray(table["numbers"][:, :fitted]),
        tuple(summary.columns),
        summary.data.note,
        (),
        summary.data.returns,
        dates=table["date"] if is_dated else None,
        regressors=table["numbers"][:, fitted:],
        regressor_names=tuple(summary.regressors),
        fitted_rows=summary.fitted_rows,
        last_levels=None if summary.data.last_levels is None else np.array(summary.data.last_levels),
        treatment=Treatment(**summary.data.treatment),
        uncleaned=None if summary.data.uncleaned is None else UncleanedRows.from_dict(summary.data.uncleaned),
    )


def _read_draws(folder: Path, estimates: Estimates) -> Draws:
    model = estimates.model
    indices = _text_indices(estimates)
    with _reading(folder / DRAWS_FILE) as stream:
        table = read_numbers(stream, ("replicate", "weight", *(model.names[index] for index in indices)))
    rows = np.empty((len(table), len(model.names)))
    rows[:, indices] = table[:, 2:]
    if constant := model.indices(Role.STRUCTURE):
        rows[:, constant] = estimates.means[constant]
    if CORRELATIONS_FILE in estimates.summary.files:
        with _reading(folder / CORRELATIONS_FILE):
            correlations = np.load(current(folder / CORRELATIONS_FILE), allow_pickle=False)
            rows[:, model.indices(Role.CORRELATION)] = correlations.reshape(len(rows), len(model.names) - len(indices))
    return Draws(table[:, 0].astype(int), table[:, 1], rows)
