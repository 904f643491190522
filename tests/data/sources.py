"""Reading one source, and writing tables as text."""

from stablefit.data.options import ReadOptions
from stablefit.data.reading import read


def load(source, *options, **named_options):
    return read([source], ReadOptions(*options, **named_options))


def csv_lines(header, *columns, separator=","):
    rows = [separator.join(map(str, row)) for row in zip(*columns, strict=True)]
    return rows if header is None else [header, *rows]
