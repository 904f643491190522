import subprocess
import sys

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from scipy import signal, stats

from stablefit.config.data_section import DataConfig
from stablefit.data.quality.checks import serial_correlation
from stablefit.data.table.read_options import ReadOptions
from stablefit.errors import InputError
from tests.data.sources import load


def test_an_array_is_not_copied(noise):
    assert np.shares_memory(load(noise).values, noise)
    assert np.shares_memory(load(noise[:, 0]).values, noise)


def test_arrays_and_files_do_not_import_pandas(tmp_path, dated):
    (tmp_path / "prices.csv").write_text("\n".join(dated))
    script = (
        "import sys; from stablefit.data.reading import ReadOptions, read;"
        "read([read(['prices.csv'], ReadOptions()).values], ReadOptions());"
        "assert not {'pandas', 'scipy', 'openpyxl'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)


def test_every_kind_of_gap_is_dropped(noise):
    x = noise[:, 0]
    masked = np.ma.masked_equal([-999, *x], -999)
    for data in ([None, *x], np.r_[np.nan, x], masked, pd.Series([pd.NA, *x], dtype="Float64")):
        observations = load(data)
        assert_array_equal(observations.values[:, 0], x)
        assert "61 rows read, 1 dropped" in observations.note


def test_pandas_dates_order_the_prices(days, prices, log_returns):
    index = pd.DatetimeIndex(days)
    indices = (index, index.tz_localize("Asia/Tokyo"), index.to_period("D"), days, list(map(str, days)))
    frames = [pd.DataFrame({"when": dates, "Open": 1.0, "Close": prices}) for dates in indices]
    for data in (*(pd.Series(prices, dates) for dates in indices), *frames):
        assert_array_equal(load(data.iloc[::-1]).values, log_returns)


def test_a_config_gives_the_read_options():
    section = DataConfig(file=["a.csv", "b.csv"], where={"id": [7, 8]}, missing=-99.99, sheet=2, date="none")
    assert section.read_options == ReadOptions(where=["id=7", "id=8"], missing=["-99.99"], sheet="2", date="none")


def test_columns_by_name_or_position(noise):
    frame = pd.DataFrame(noise, columns=["a", "b"], index=pd.date_range("2020", periods=60))
    assert_array_equal(load(frame, ["B", "1"]).values, noise[:, ::-1])


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ([], "empty"),
        (3.0, "shape"),
        (b"1 2 3", "is a bytes"),
        ([[1, 2], [3]], "differ in length"),
        (np.ones((30, 2, 2)), "shape"),
        (np.ones(30, bool), "real or complex numbers"),
        (np.eye(2, 500), "transpose"),
        ([1.0, np.inf] * 20, "row 2.*not a finite number"),
        ([1.0, 2.0, "x"] * 20, "row 3.*not a number"),
    ],
)
def test_refusals(data, cause):
    with pytest.raises(InputError, match=cause):
        load(data)


def test_a_column_in_other_units_is_refused_unless_a_plane_remains(noise):
    with pytest.raises(InputError, match="column 1 and column 2 are identical but for"):
        load(np.c_[noise[:, 0], 3 - 100 * noise[:, 0]])
    assert "column 1 and column 3 are identical but for" in load(np.c_[noise, -noise[:, 0]]).warnings[0]


@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 0), (0.3, 1), (0.7, 1), (1.1, -1), (2, 0)])
@pytest.mark.parametrize("n", [20, 200, 30_000])
def test_independent_stable_values_pass_untouched(alpha, beta, n):
    x = stats.levy_stable.rvs(alpha, beta, size=(n, 2), random_state=np.random.default_rng(1))
    for values in (x, -x, 1e-6 * x, 1e6 * x + 1e9):
        data = load(values)
        assert_array_equal(data.values, values)
        assert data.warnings + data.autocorrelation_warnings == ()


def test_serial_correlation_is_spearmans(noise):
    x = noise[:, 0].round()
    assert serial_correlation(x) == pytest.approx(stats.spearmanr(x[:-1], x[1:]).statistic)


@pytest.mark.parametrize("coefficient", [-0.6, 0.8])
def test_autocorrelation_is_warned_of(coefficient):
    x = signal.lfilter([1], [1, -coefficient], np.random.default_rng(1).standard_t(3, 1000))
    (warning,) = load(x).autocorrelation_warnings
    assert "--ar" in warning


@pytest.mark.parametrize("n", [20, 30, 60])
@pytest.mark.parametrize(("alpha", "beta"), [(0.3, 1), (0.8, 1), (1.5, -0.5)])
@pytest.mark.slow
def test_short_independent_samples_are_never_taken_for_prices(alpha, beta, n):
    dates = pd.date_range("2020", periods=n)
    for x in stats.levy_stable.rvs(alpha, beta, size=(30, n), random_state=np.random.default_rng(1)):
        for data in (x, np.abs(x), pd.Series(np.abs(x), dates)):
            observations = load(data)
            assert (observations.returns, observations.warnings) == ("none", ())


def test_a_short_series_that_may_be_prices_is_warned_of():
    levels = 100 + np.sin(0.8 * np.arange(22))
    undated, dated = load(levels), load(pd.Series(levels, pd.date_range("2020", periods=22)))
    assert (undated.returns, dated.returns) == ("none", "log")
    assert "--returns log" in undated.warnings[0]
    assert "--returns none" in dated.warnings[0]
