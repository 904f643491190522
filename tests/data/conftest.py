from datetime import date, timedelta

import numpy as np
import pytest

from stablefit.data import reading
from stablefit.data.table.read_options import ReadOptions


@pytest.fixture
def read(tmp_path):
    """Write lines, text or bytes to a file and read it."""

    def write_and_read(content, *columns, encoding="utf-8", **options):
        text = "\n".join(content) + "\n" if isinstance(content, list) else content
        path = tmp_path / "input.csv"
        path.write_bytes(text if isinstance(text, bytes) else text.encode(encoding))
        return reading.read([path], ReadOptions(columns, **options))

    return write_and_read


@pytest.fixture
def days():
    return [date(2019, 12, 2) + timedelta(7 * (i // 5) + i % 5) for i in range(80)]


@pytest.fixture
def prices():
    return (2600 * np.exp(np.cumsum(0.01 * np.random.default_rng(1).standard_t(4, 80)))).round(2).tolist()


@pytest.fixture
def log_returns(prices):
    return np.diff(np.log(prices))[:, None]


@pytest.fixture
def dated(days, prices):
    return ["Date,Value", *(f"{day},{price}" for day, price in zip(days, prices, strict=True))]


@pytest.fixture
def noise():
    return np.random.default_rng(2).standard_cauchy((60, 2))


@pytest.fixture
def other_prices():
    return (40 * np.exp(np.cumsum(0.02 * np.random.default_rng(3).standard_t(4, 80)))).round(3).tolist()


@pytest.fixture
def read_files(tmp_path):
    """Write each list of lines to a file named by its key, and read them together."""

    def write_and_read(files, *columns, **options):
        paths = [tmp_path / f"{name}.csv" for name in files]
        for path, lines in zip(paths, files.values(), strict=True):
            path.write_text("\n".join(lines))
        return reading.read(paths, ReadOptions(columns, **options))

    return write_and_read
