"""MATLAB's .mat files, from version 4 to version 7. SciPy loads the arrays, and each becomes one or more columns."""

import math
import warnings
from functools import reduce
from operator import getitem
from typing import IO

from stablefit.arrays import Array
from stablefit.data.readers.in_memory import as_cells
from stablefit.data.readers.matlab_contents import LOGICAL, NUMERIC, TEXT, Entry, list_arrays
from stablefit.data.table import limits
from stablefit.data.table.names import choose_sheet, fold
from stablefit.data.table.raw_table import RawTable, abridged, clean_name, listed, row_number, shorten
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError

_MOST_NAMED = 10  # Variables that were passed over. The note is one line.


def read_matlab(source: str, stream: IO[bytes], options: ReadOptions) -> RawTable:
    """The vectors and matrices that are long enough to fit, side by side.

    A logical array is a mask and not a measurement, so it is read only if the user names it.
    """
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # SciPy warns of objects that it cannot read, which hold no plain numbers.
            entries = list_arrays(source, stream)
            chosen = _chosen(source, entries, options)
            arrays = _load(stream, chosen)
    except (InputError, MemoryError):
        raise
    except Exception as error:  # A damaged file fails in struct, zlib or SciPy, in any way.
        raise InputError(f"{source} is a damaged or unusual MATLAB file. Save it again with save -v7.") from error

    remarks = [f"{passed} passed over"] if (passed := _passed_over(entries, chosen)) else []
    names: list[str] = []
    cells: list[Array] = []
    for entry, array in zip(chosen, arrays, strict=True):
        name = _name(entry)
        matrix = array.T if _is_on_its_side(entry) else array
        if _is_on_its_side(entry):
            remarks.append(f"the rows of {name} taken as columns")
        width = matrix.shape[1]
        limits.check_shape(source, len(matrix), len(names) + width)
        names += [name] if width == 1 else [f"{name} {number}" for number in range(1, width + 1)]
        cells += list(as_cells(source, matrix).T)
    return RawTable(source, names, cells, row_number, tuple(remarks), has_sheets=True)


def _chosen(source: str, entries: list[Entry], options: ReadOptions) -> list[Entry]:
    """The array that --sheet names; or else all that are as long as the one that --column names; or else all."""
    usable = [entry for entry in entries if _is_usable(entry)]
    if options.sheet is not None and usable:
        return [usable[choose_sheet(source, list(map(_name, usable)), options.sheet, "variable")]]
    usable = [entry for entry in usable if entry.kind == NUMERIC or _is_named(entry, options)]
    lengths = {_length(entry) for entry in usable if _name(entry) in options.columns} or set(map(_length, usable))
    if not lengths:
        found = f" It holds {passed}." if (passed := _passed_over(entries, [])) else ""
        raise InputError(
            f"{source} has no vector or matrix of at least {limits.MIN_POINTS} numbers.{found} "
            "Save the data as a numeric vector or matrix: a table or a timetable cannot be read."
        )
    if len(lengths) > 1:
        choices = listed(list(map(_name, usable)))
        raise InputError(f"{source} has arrays of different lengths. Choose with --sheet NAME from: {choices}.")
    return [entry for entry in usable if _length(entry) in lengths]


def _is_named(entry: Entry, options: ReadOptions) -> bool:
    """Whether a flag names the array, or one of its columns."""
    requests = [*options.columns, *options.regressors, *(condition.partition("=")[0] for condition in options.where)]
    return any(f" {fold(entry.path[-1])} " in f" {fold(request)} " for request in requests)


def _load(stream: IO[bytes], entries: list[Entry]) -> list[Array]:
    from scipy.io import loadmat

    stream.seek(0)
    variables = loadmat(stream, variable_names=list({entry.path[0] for entry in entries}), simplify_cells=True)
    return [reduce(getitem, entry.path, variables).reshape(_matrix_shape(entry)) for entry in entries]


def _passed_over(entries: list[Entry], chosen: list[Entry]) -> str:
    """Names whatever else could hold data, with the reason. Short arrays and text, such as a sampling rate, cannot."""
    descriptions = []
    taken = set(chosen)
    for entry in entries:
        is_short = entry.kind in (NUMERIC, LOGICAL) and math.prod(entry.shape) < limits.MIN_POINTS
        if entry not in taken and entry.kind != TEXT and not is_short:
            reason = "×".join(map(str, entry.shape)) if entry.kind == NUMERIC else entry.kind
            descriptions.append(f"{shorten(_name(entry))} ({reason})")
    return abridged(descriptions, _MOST_NAMED)


def _name(entry: Entry) -> str:
    return clean_name(".".join(entry.path))


def _matrix_shape(entry: Entry) -> tuple[int, ...]:
    """The shape without dimensions of length 1, and with a vector as one column."""
    lengths = [length for length in entry.shape if length != 1]
    return (*lengths, *[1] * (2 - len(lengths)))


def _is_usable(entry: Entry) -> bool:
    shape = _matrix_shape(entry)
    is_matrix = entry.kind in (NUMERIC, LOGICAL) and len(shape) == 2
    return is_matrix and min(shape) > 0 and max(shape) >= limits.MIN_POINTS


def _is_on_its_side(entry: Entry) -> bool:
    """Whether the observations run across: there are too few rows to fit, or too many columns."""
    rows, columns = _matrix_shape(entry)
    return rows < limits.MIN_POINTS or columns > max(rows, limits.MAX_COLUMNS)


def _length(entry: Entry) -> int:
    rows, columns = _matrix_shape(entry)
    return columns if _is_on_its_side(entry) else rows
