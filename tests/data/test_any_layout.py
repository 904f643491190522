"""One series, written in random combinations of layouts, orders and time formats, reads back the same."""

import gzip

import numpy as np
import pandas as pd
from numpy.testing import assert_array_equal

from tests.data.sources import returns_of, unix

ROWS = 45
TIME_FORMATS = [
    *("%Y-%m-%d", "%d.%m.%Y", "%m/%d/%Y", "%d/%m/%Y", "%d %b %Y", "%Y%m%d", "%Y-%m-%dT16:00:00-05:00"),
    *("%Y|%m|%d", "%d|%m|%Y", "%Y.%m.%d|09:30", 1, 10**3, 10**9),
]


def time_columns(days, form):
    if isinstance(form, int):
        return [unix(days) * form]
    return [days.strftime(field) for field in form.split("|")]


def lay_out(layout, times, prices, rng):
    """The columns after the times, and the requests that single out the prices."""
    decoy = 3 * prices[::-1]
    if layout == "bars":
        start = np.r_[prices[0], prices[:-1]]
        quotes = [start, np.maximum(start, prices) + 0.25, np.minimum(start, prices) - 0.25, prices]
        return [*times, *(quotes[position] for position in rng.permutation(4))], []
    if layout == "long":
        labels = np.repeat(["ONE", "TWO"], ROWS)
        return [*(np.tile(column, 2) for column in times), labels, np.r_[prices, decoy]], ["ONE"]
    if layout == "wide":
        return [*times, decoy, prices], [str(len(times) + 2)]
    return ([*times, prices] if layout == "plain" else [prices, *times]), []


def write(columns, rng):
    separator = rng.choice([",", ";", "\t"])
    mark = "." if separator == "," else rng.choice([".", ","])
    texts = [
        [str(cell).replace(".", mark) if isinstance(cell, float) else str(cell) for cell in column]
        for column in columns
    ]
    rows = [separator.join(row) for row in zip(*texts, strict=True)]
    rows = [rows, rows[::-1], list(rng.permutation(rows))][rng.integers(3)]
    header = [separator.join(f"pole {letter}" for letter in "abcdefgh"[: len(columns)])]
    units = [separator.join(["[1]"] * len(columns))]
    above = [[], header, ["Some title", "", *header], header + units][rng.integers(4)]
    below = [[], ["", "Source: invented"], ["", "Another table", *header, *rows[:3]]][rng.integers(3)]
    content = rng.choice(["\n", "\r\n"]).join(above + rows + below).encode(rng.choice(["utf-8", "utf-16"]))
    return gzip.compress(content) if rng.random() < 0.2 else content


def test_every_combination_reads_back(read):
    rng = np.random.default_rng(1)
    for _ in range(150):
        days = pd.bdate_range(pd.Timestamp("1995") + pd.Timedelta(days=rng.integers(10_000)), periods=ROWS)
        prices = (100 * np.exp(np.cumsum(0.003 + 0.003 * rng.standard_t(4, ROWS)))).round(4)
        times = time_columns(days, TIME_FORMATS[rng.integers(len(TIME_FORMATS))])
        columns, requests = lay_out(rng.choice(["plain", "time last", "wide", "long", "bars"]), times, prices, rng)
        content = write(columns, rng)
        data = read(content, *requests)
        assert_array_equal(data.values, returns_of(prices), str(content[:400]))
        assert_array_equal(data.dates.astype("datetime64[D]"), days[1:].to_numpy().astype("datetime64[D]"))
