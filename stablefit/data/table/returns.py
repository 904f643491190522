"""The transforms from prices to returns, by the names that --returns takes."""

import numpy as np

from stablefit.arrays import Array
from stablefit.errors import InputError

TRANSFORMS = {"log": "log returns", "simple": "simple returns", "diff": "differences", "none": "values as given"}


def check_choice(flag: str, value: str | None, choices: tuple[str, ...]) -> None:
    if value is not None and value not in choices:
        raise InputError(f"{flag} cannot be {value!r}. Choose from {', '.join(choices)}.")


def to_returns(levels: Array, returns: str) -> Array:
    """Apply a transform down the rows. Overflow gives infinities, for the caller to report."""
    if returns == "none":
        return levels
    with np.errstate(over="ignore"):
        if returns == "log":
            return np.diff(np.log(levels), axis=0)
        steps = np.diff(levels, axis=0)
        return steps if returns == "diff" else steps / levels[:-1]
