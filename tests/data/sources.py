"""Reading one source, and writing tables as text."""

import io

import numpy as np

from stablefit.data.reading import read
from stablefit.data.table.read_options import ReadOptions


def load(source, *options, **named_options):
    return read([source], ReadOptions(*options, **named_options))


def saved(save, *arguments, **options):
    stream = io.BytesIO()
    save(stream, *arguments, **options)
    return stream.getvalue()


def csv_lines(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return rows if header is None else [header, *rows]


def returns_of(*prices):
    return np.diff(np.log(np.column_stack(prices)), axis=0)


def unix(days):
    return np.array(days, "datetime64[s]").astype(np.int64)
