"""CPU time to read a million dated rows, and a wide panel, beside pandas.

    python benchmarks/reading.py

pandas only parses the file and its dates. stablefit also finds the layout, orders the rows and checks the values.
"""

import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd

from stablefit.data.read_options import ReadOptions
from stablefit.data.reading import read

SHAPES = {"a million rows": (1_000_000, 1), "265 columns": (1_258, 265), "30 columns": (5_500, 30)}
REPEATS = 3


def write_prices(path: Path, rows: int, columns: int) -> None:
    steps = np.random.default_rng(1).standard_t(4, (rows, columns)) / np.sqrt(100 * rows)
    minutes = pd.date_range("2020", periods=rows, freq="min", name="Date")
    prices = pd.DataFrame(100 * np.exp(steps.cumsum(axis=0)), minutes).add_prefix("stock ")
    prices.round(4).to_csv(path)


def best_time(action: Callable[..., object], *arguments: object, **options: object) -> float:
    times = []
    for _ in range(REPEATS):
        start = time.process_time()
        action(*arguments, **options)
        times.append(time.process_time() - start)
    return min(times)


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "prices.csv"
        for name, shape in SHAPES.items():
            write_prices(path, *shape)
            ours = best_time(read, [path], ReadOptions())
            peer = best_time(pd.read_csv, path, parse_dates=["Date"])
            print(f"{name}: {ours:.2f} s, {ours / peer:.1f} times pandas's {peer:.2f} s")


if __name__ == "__main__":
    main()
