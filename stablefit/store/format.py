"""The files of a results folder, in format 1."""

import csv
import io
import json
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from functools import partial
from itertools import chain
from pathlib import Path
from typing import IO, Any

import numpy as np
import yaml

from stablefit.arrays import Array, blocks
from stablefit.config.experiment import DATA_FILE
from stablefit.data.escaping import spreadsheet_safe
from stablefit.errors import InputError
from stablefit.store.results import COUNT_COLUMNS, FORMAT, MMSE_COLUMNS, Columns, Estimates, Results
from stablefit.store.writing import Writer

CONFIG_FILE, MMSE_FILE, TRACE_FILE, DRAWS_FILE = "config.yaml", "mmse.csv", "trace.csv", "draws.csv"
SUMMARY_FILE = "summary.json"
FILES = (CONFIG_FILE, DATA_FILE, MMSE_FILE, TRACE_FILE, DRAWS_FILE, SUMMARY_FILE)
TRACE_PLOT, REPORT_PAGE = "trace.png", "report.html"
CONFIG_HEADER = "# Written by stablefit, with every default filled in. Running it repeats the run.\n"

_SUMMARY_TYPES: dict[str, Any] = {
    **dict.fromkeys(("identity", "method", "family", "parameterization"), str),
    **dict.fromkeys(("n", "dimension", "seed"), int),
    **dict.fromkeys(("parameters", "diagnostics", "data"), dict),
    **dict.fromkeys(("columns", "warnings"), list),
    "masses": int | None,
}


class NewerFormatError(InputError):
    """A later stablefit wrote the folder."""


def summary_json(summary: dict[str, Any]) -> str:
    return json.dumps(summary, indent=2, allow_nan=False) + "\n"


def writers(results: Results) -> dict[str, Writer]:
    """The summary comes last, so a folder that has it has everything."""
    summary, mmse = results.estimates.summary, results.estimates.mmse
    config = CONFIG_HEADER + yaml.safe_dump(
        results.config, sort_keys=False, default_flow_style=None, allow_unicode=True
    )
    estimates = [np.array(list(mmse)), *(np.array([row[key] for row in mmse.values()]) for key in MMSE_COLUMNS)]
    return {
        CONFIG_FILE: lambda stream: stream.write(config.encode()),
        DATA_FILE: partial(write_csv, [spreadsheet_safe(name) for name in summary["columns"]], list(results.data.T)),
        MMSE_FILE: partial(write_csv, ("parameter", *MMSE_COLUMNS), estimates),
        TRACE_FILE: partial(write_csv, results.trace, list(results.trace.values())),
        DRAWS_FILE: partial(write_csv, results.draws, list(results.draws.values())),
        SUMMARY_FILE: lambda stream: stream.write(summary_json(summary).encode()),
    }


def write_csv(header: Iterable[str], columns: Sequence[Array], stream: IO[bytes]) -> None:
    text = io.StringIO()
    csv.writer(text, lineterminator="\n").writerow(header)
    stream.write(text.getvalue().encode())
    write_rows(columns, stream)


def write_rows(columns: Sequence[Array], stream: IO[bytes]) -> None:
    """Numbers are written so that they read back bit for bit, and NaN as a blank."""
    for block in blocks(len(columns[0]), len(columns)):
        cells = (map(str, column[block].tolist()) for column in columns)
        stream.write(("\n".join(map(",".join, zip(*cells, strict=True))) + "\n").replace("nan", "").encode())


@contextmanager
def _reading(path: Path) -> Iterator[IO[str]]:
    try:
        with path.open(encoding="utf-8-sig", newline="") as stream:
            yield stream
    except InputError:
        raise
    except (FileNotFoundError, NotADirectoryError):
        raise InputError(
            f"{path.parent} has no {path.name}. Name a folder that `stablefit fit --out` or `stablefit run` "
            "finished, or run its config again with --force"
        ) from None
    except (OSError, ValueError, KeyError, TypeError, StopIteration, RecursionError, csv.Error, yaml.YAMLError):
        raise InputError(f"{path} is damaged, or was not written by stablefit; repeat the run with --force") from None


def read_summary(folder: Path) -> dict[str, Any]:
    with _reading(folder / SUMMARY_FILE) as stream:
        summary = json.load(stream)
        if summary["format"] > FORMAT:
            raise NewerFormatError(
                f"{folder} has results format {summary['format']}, but this stablefit reads up to format {FORMAT}; "
                "upgrade stablefit"
            )
        if not all(isinstance(summary[key], kind) for key, kind in _SUMMARY_TYPES.items()):
            raise TypeError
        return summary


def read_estimates(folder: Path) -> Estimates:
    summary = read_summary(folder)
    with _reading(folder / MMSE_FILE) as stream:
        rows = {row["parameter"]: row for row in csv.DictReader(stream)}
        mmse = {name: {key: float(rows[name][key] or "nan") for key in MMSE_COLUMNS} for name in summary["parameters"]}
    return Estimates(summary, mmse)


def read_columns(path: Path, required: Iterable[str] = ()) -> Columns:
    """trace.csv or draws.csv."""
    with _reading(path) as stream:
        header, *rows = csv.reader(stream)
        table = np.array([[cell or "nan" for cell in row] for row in rows], dtype=float).reshape(len(rows), len(header))
        if not rows or set(required) - set(header):
            raise KeyError
        return {name: table[:, i].astype(int if name in COUNT_COLUMNS else float) for i, name in enumerate(header)}


def read_data(folder: Path) -> Array:
    with _reading(folder / DATA_FILE) as stream:
        next(csv.reader(stream))
        return np.loadtxt(chain([next(stream)], stream), delimiter=",", ndmin=2)


def read_results(folder: Path) -> Results:
    estimates, data = read_estimates(folder), read_data(folder)
    summary = estimates.summary
    with _reading(folder / CONFIG_FILE) as stream:
        config = yaml.safe_load(stream)
        if not config["sampler"]:
            raise KeyError
    trace = read_columns(folder / TRACE_FILE, ("replicate", *estimates.mmse))
    draws = read_columns(folder / DRAWS_FILE, ("replicate", "weight", *estimates.mmse))
    if data.shape != (summary["n"], summary["dimension"]) or not abs(draws["weight"].sum() - 1) < 1e-6:
        raise InputError(f"{folder} has lost rows of {DATA_FILE} or {DRAWS_FILE}; repeat the run with --force")
    if trace["replicate"][-1] != draws["replicate"][-1]:
        raise InputError(f"{folder} has lost rows of {TRACE_FILE}; repeat the run with --force")
    return Results(estimates, config, data, trace, draws)
