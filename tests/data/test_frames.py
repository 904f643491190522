"""Data frames other than pandas', and the time zones of dates."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from numpy.testing import assert_array_equal

from stablefit.data.reading import as_sources
from stablefit.errors import InputError
from tests.data.sources import load


@pytest.fixture
def frame(days, noise):
    """Newest first, so that losing the dates would reverse it."""
    return pd.DataFrame({"day": pd.DatetimeIndex(days[:60]), "a": noise[:, 0], "b": noise[:, 1]}).iloc[::-1]


def assert_kept(data, frame):
    observations = load(data)
    assert observations.columns == ("a", "b")
    assert_array_equal(observations.values, frame[["a", "b"]][::-1])
    assert_array_equal(observations.dates, frame["day"][::-1])


class ArrowOnly:
    def __init__(self, table):
        self.__arrow_c_stream__ = table.__arrow_c_stream__


def test_arrow_objects_keep_names_and_dates(frame):
    table = pa.Table.from_pandas(frame, preserve_index=False)
    with_plain_dates = table.set_column(0, "day", table["day"].cast(pa.date32()))
    for data in (table, with_plain_dates, table.to_batches()[0], table.to_reader(), ArrowOnly(table)):
        assert_kept(data, frame)
    assert_array_equal(load(ArrowOnly(table["a"])).values[:, 0], frame["a"])
    assert len(as_sources([table, table])) == 2


def test_polars_frames_keep_names_and_dates(frame):
    polars = pytest.importorskip("polars")
    data = polars.from_pandas(frame)
    assert_kept(data, frame)
    assert load(data["b"]).columns == ("b",)
    with pytest.raises(InputError, match=r"polars\.LazyFrame.*collect"):
        load(data.lazy())


def test_xarray_objects_keep_names_and_dates(frame):
    xarray = pytest.importorskip("xarray")
    array = xarray.DataArray(frame.set_index("day").rename_axis(columns="asset"))
    by_number = array.assign_coords(row=("day", np.arange(60))).swap_dims(day="row")
    for data in (array, array.T, by_number, array.to_dataset("asset").assign_coords(height=2.0)):
        assert_kept(data, frame)
    assert_array_equal(load(array.sel(asset="a")).values[:, 0], frame["a"][::-1])
    with pytest.raises(InputError, match=r"xarray\.DataArray"):
        load(array.expand_dims(run=2))


@pytest.mark.parametrize("labels", [{"columns": ["a"]}, {"index": range(60)}])
def test_an_object_that_would_lose_its_labels_is_refused_by_its_type(noise, labels):
    strange = type("Strange", (), {"__array__": lambda self, dtype=None, copy=None: noise, **labels})
    with pytest.raises(InputError, match="Strange, which cannot be read with its names and dates"):
        load(strange())


def test_a_record_array_is_not_taken_for_a_frame(frame):
    assert_kept(frame.to_records(), frame)


def test_a_set_is_refused_by_its_type(noise):
    with pytest.raises(InputError, match="is a set"):
        load(set(noise[:, 0]))


@pytest.mark.parametrize("zone", ["America/New_York", "Asia/Tokyo"])
@pytest.mark.parametrize("step", ["D", "20min", "h", "2h"])
def test_dates_return_to_their_time_zone_across_the_end_of_summer_time(noise, zone, step):
    index = pd.date_range("2021-11-06 20:00", periods=60, freq=step, tz=zone)
    series = pd.Series(noise[:, 0], index, name="x")
    for data in (series.iloc[::-1], pa.Table.from_pandas(series.reset_index())):
        observations = load(data)
        restored = observations.in_time_zone(observations.dates[2:])
        assert (restored == index[2:]).all()
        assert str(restored.tz) == zone
