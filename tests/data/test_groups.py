"""Several sources in one column, with no dates to set them side by side."""

import numpy as np
import pandas as pd
import pytest

from tests.data.sources import load

NOISE = np.random.default_rng(1).standard_t(3, 400)
SENSORS = np.random.default_rng(2).choice(["north", "south"], 400)


def readings(values):
    return pd.DataFrame({"sensor": SENSORS, "value": values})


@pytest.mark.parametrize("south", [5 * NOISE, NOISE + 3])
def test_groups_that_differ_are_named_and_the_advice_mends_it(south):
    frame = readings(np.where(SENSORS == "south", south, NOISE))
    (warning,) = load(frame).warnings
    assert warning.startswith("The values differ with sensor (") and "--where" in warning
    assert load(frame, where=["sensor=south"]).warnings == ()


def test_labels_that_make_no_difference_are_passed_over():
    rng = np.random.default_rng(3)
    for count in (20, 40, 400):
        for _ in range(30):
            frame = pd.DataFrame({"desk": rng.choice(list("ab"), count), "value": rng.standard_cauchy(count)})
            assert load(frame).warnings == ()


def test_interleaved_prices_are_noticed_in_their_returns():
    prices = np.exp(0.01 * np.cumsum(NOISE)) * np.tile([1, 3], 200)
    frame = pd.DataFrame({"ticker": np.tile(["A", "B"], 200), "value": prices})
    assert any("differ with ticker" in warning for warning in load(frame, returns="log").warnings)
