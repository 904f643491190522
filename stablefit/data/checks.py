"""Whether values are fit to be fitted. Every test uses ranks or ties, so heavy tails and units cannot sway it."""

import math
from collections.abc import Callable, Sequence
from itertools import combinations
from typing import Literal

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError

_SAMPLE_SIZE = 20_000
# Two standardised columns that differ by less than this are one column, rounded twice.
_ROUNDING = 3e-3
# Even at α = 0.3, only one sample in 500 has such a gap between neighbours in its tail.
_GAP = 1e9


def _sample_rows(count: int) -> Array:
    """A fixed scatter of rows: a regular stride could keep landing on weekends."""
    if count <= _SAMPLE_SIZE:
        return np.arange(count)
    return np.sort(np.random.default_rng(0).choice(count, _SAMPLE_SIZE, replace=False))


def _centred_ranks(values: Array) -> Array:
    _, group, counts = np.unique(values, return_inverse=True, return_counts=True)
    return (np.cumsum(counts) - counts / 2)[group] - len(values) / 2


def serial_correlation(values: Array) -> float:
    """Spearman's correlation of each value with the next."""
    rows = _sample_rows(len(values) - 1)
    before, after = _centred_ranks(values[rows]), _centred_ranks(values[rows + 1])
    spread = np.sqrt((before @ before) * (after @ after))
    return float(before @ after / spread) if spread else 0.0


def _chance_level(count: int, score: float) -> float:
    """The serial correlation that lies `score` standard errors above that of independent values, by Fisher's z."""
    return math.tanh(score / math.sqrt(count))


def moves_in_small_steps(values: Array) -> bool:
    """Positive, and typically within a tenth of the value before, as prices are."""
    rows = _sample_rows(len(values) - 1)
    return bool(values.min() > 0 and np.median(np.abs(np.log(values[rows + 1]) - np.log(values[rows]))) < 0.1)


def price_evidence(values: Array, dated: bool) -> Literal["certain", "likely", "possible", "none"]:
    """How much the values behave like a random walk, whose serial correlation is within about 50/n of 1.

    Independent values give "certain" a few times in a million samples. Only a short series can fall in between.
    """
    count, correlation = len(values), serial_correlation(values)
    if correlation > min(0.95, max(_chance_level(count, 4.7), 1 - 50 / count)):
        return "certain"
    if correlation < 1 - 30 / count or not moves_in_small_steps(values):
        return "none"
    if dated and correlation > 0.5:
        return "likely"
    return "possible" if correlation > (0.1 if dated else _chance_level(count, 3.3)) else "none"


def refuse_constant(source: str, names: Sequence[str], values: Array, tolerance: float = 0.0) -> None:
    for name, column in zip(names, values.T, strict=True):
        low, high = float(column.min()), float(column.max())
        if high - low <= tolerance * abs(high):
            raise InputError(
                f"{source}: {name} is constant at {high:g}, so there is no spread to fit. "
                "Choose other data with --column."
            )


def check_copies(source: str, names: Sequence[str], values: Array) -> list[str]:
    """Identical columns are refused. Proportional ones get a warning if a third column leaves a plane to fit."""
    warnings: list[str] = []
    if len(names) == 1:
        return warnings
    sample = values[_sample_rows(len(values))]
    with np.errstate(all="ignore"):
        centred = sample - np.median(sample, axis=0)
        standard = centred / np.quantile(np.abs(centred), 0.9, axis=0)
        for i, j in combinations(range(len(names)), 2):
            same = np.array_equal(sample[:, i], sample[:, j]) and np.array_equal(values[:, i], values[:, j])
            gap = min(np.abs(standard[:, i] - sign * standard[:, j]).max() for sign in (1, -1))
            if same or gap < 1e-9:
                fact = f"{names[i]} and {names[j]} are identical{'' if same else ' but for their units or sign'}"
                if same or len(names) == 2:
                    raise InputError(f"{source}: {fact}. Keep one of them, with --column.")
                warnings.append(f"{fact}, so one of them adds nothing. Choose columns with --column.")
            elif gap < _ROUNDING:
                warnings.append(
                    f"{names[i]} and {names[j]} are nearly identical but for their units or sign. If only rounding "
                    "parts them, one adds nothing and slows the fit. Choose columns with --column."
                )
    return warnings


def dependence_warning(name: str, values: Array) -> str | None:
    correlation = serial_correlation(values)
    if abs(correlation) <= max(0.3, _chance_level(len(values), 5.5)):
        return None
    return (
        f"{name} has strong autocorrelation (rank correlation {correlation:.2f} with the previous value). The fit "
        "assumes independent values: smoothing and trends tend to bias α upwards, and the intervals will be too "
        "narrow. Check --returns."
    )


def commonest_value(values: Array) -> tuple[float, float]:
    """The value that occurs most often, and its share of all."""
    distinct, counts = np.unique(values[_sample_rows(len(values))], return_counts=True)
    return distinct[counts.argmax()], counts.max() / counts.sum()


def ties_warning(name: str, values: Array, returns: str) -> str | None:
    commonest, share = commonest_value(values)
    if share < 0.05 or round(share * len(values)) < 5:
        return None
    what = "zero returns" if commonest == 0 and returns != "none" else f"exactly {commonest + 0:g}"
    return (
        f"{name} has many ties: {share:.0%} of its values are {what}. A stable law has none, and a spike of them "
        "biases α and γ downwards. Remove days without trading, or use data with more digits or a longer step."
    )


def outlier_warning(name: str, values: Array, place: Callable[[int], str]) -> str | None:
    """Values far beyond all the others, as a code for "missing" is. One of them can drag α to its lowest."""
    # Halved, since the difference of two finite values can overflow.
    sample = values[_sample_rows(len(values))] / 2
    centre = np.median(sample)
    typical = np.median(np.abs(sample - centre))
    if not typical or max(values.max() / 2 - centre, centre - values.min() / 2) / _GAP <= typical:
        return None
    distances = np.abs(values / 2 - centre)
    far = np.sort(distances[distances >= typical])
    if not (far[1:] / _GAP > far[:-1]).any():
        return None
    row = int(distances.argmax())
    return (
        f"{name} has the value {values[row]:g} at {place(row)}, over a billion times as far out as the rest. It biases "
        "α downwards. If it is a mistake or a code for a missing value, remove it."
    )
