import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from stablefit.data.as_given import read_as_given
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError


@pytest.fixture
def tracks():
    """Wider than long, with a counter, walks like prices, a code, and empty rows and columns."""
    rng = np.random.default_rng(1)
    values = (500 + rng.normal(size=(25, 40)).cumsum(axis=0)).round(3)
    values[rng.random(values.shape) < 0.6] = np.nan
    values[:, 0] = np.arange(25)
    values[3, 4] = -9999
    values[:, 7] = values[[10, 11]] = np.nan
    return pd.DataFrame(values).add_prefix("animal")


@pytest.mark.parametrize("index", [True, False])
@pytest.mark.parametrize(("suffix", "save"), [("csv", pd.DataFrame.to_csv), ("xlsx", pd.DataFrame.to_excel)])
def test_nothing_is_guessed_or_dropped(tracks, tmp_path, suffix, save, index):
    path = tmp_path / f"tracks.{suffix}"
    save(tracks, path, index=index)
    for source in path, tracks:
        data = read_as_given([source], ReadOptions())
        assert_allclose(data.values, tracks)
        assert data.columns == tuple(tracks.columns)
        assert data.warnings == ()


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x\n\n1.5\n\n2.5\n\n\n", [[np.nan], [1.5], [np.nan], [2.5]]),
        ("x,y\n,\n1.5,2\n\n3,4\n,\n", [[np.nan] * 2, [1.5, 2], [3, 4], [np.nan] * 2]),
    ],
)
def test_empty_rows_are_kept_but_spacing_is_not(tmp_path, text, expected):
    (tmp_path / "x.csv").write_text(text)
    assert_array_equal(read_as_given([tmp_path / "x.csv"], ReadOptions()).values, expected)


def test_what_the_user_asks_for_is_done_or_refused(tracks):
    data = read_as_given([tracks], ReadOptions(["animal4", "1"], missing=-9999))
    assert_array_equal(data.values, tracks.iloc[:, [4, 0]].replace(-9999, np.nan))
    with pytest.raises(InputError, match="--returns cannot be used"):
        read_as_given([tracks], ReadOptions(returns="log"))


def test_rows_that_run_newest_first_stay_so_with_a_warning(days, prices):
    data = read_as_given([pd.Series(prices, days).iloc[::-1]], ReadOptions())
    assert_array_equal(data.values[:, 0], prices[::-1])
    assert "do not run oldest first" in data.warnings[0]
