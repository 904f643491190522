import numpy as np
import pytest
from numpy.testing import assert_array_equal

from stablefit.data.quality.missing_codes import holds_codes
from stablefit.errors import InputError
from stablefit.laws.univariate.stable import Stable
from tests.data.sources import csv_lines, load, returns_of


@pytest.fixture
def readings():
    return Stable(1.6, 0.5, 1, 0).sample(120, 1).round(3)


@pytest.mark.parametrize("code", [-9999, -999, -99.99, -999.25, 9999.9, 99999, -8888, -32768, 1e20, -3.4028235e38])
@pytest.mark.parametrize("count", [2, 70])
def test_codes_are_dropped_and_reported(readings, code, count):
    data = load(np.insert(readings, np.arange(count), code))
    assert_array_equal(data.values[:, 0], readings)
    assert f"{count} dropped" in data.note
    assert f"{code:.7g} taken for missing" in data.note


def test_several_codes_in_single_precision(readings):
    values = np.r_[-9999, readings, -999.9, 9999].astype(np.float32)
    assert_array_equal(load(values).values[:, 0], values[1:-2])


def test_codes_among_positive_values(read, days, prices):
    losses = np.random.default_rng(1).pareto(1, 200).round(2) * 500
    assert_array_equal(load(np.r_[losses, -99, -99]).values[:, 0], losses)
    data = read(csv_lines("day,x", days, [-99 if row == 7 else price for row, price in enumerate(prices)]))
    assert_array_equal(data.values, returns_of(np.delete(prices, 7)))


def test_a_code_within_a_heavy_tail():
    values = Stable(0.8, 0, 1, 0).sample(5000, 1).round(2)
    assert values.min() < -999
    assert_array_equal(load(np.r_[values, [-999] * 8]).values[:, 0], values)


def test_values_that_recur_for_other_reasons_are_kept():
    rng = np.random.default_rng(1)
    price_tags = np.r_[(5 * rng.pareto(1.5, 300)).round(2), [99.99] * 5, 250]
    capped = np.minimum(50 * rng.pareto(1, 2000), 999).round(1)
    for values in (price_tags, capped, rng.integers(-105, 105, 5000)):
        assert len(load(values).values) == len(values)


def test_the_user_has_the_last_word(readings):
    values = np.r_[readings, -9999, 555, 555, 555]
    assert len(load(values, missing="none").values) == 124
    assert len(load(values, missing=555).values) == 120
    assert len(load(values, missing=["none", "555"]).values) == 121
    assert "555 3 times, far outside the rest. It was kept" in load(values).warnings[0]


def test_a_code_that_chance_could_explain_is_only_warned_of():
    data = load(np.r_[np.random.default_rng(1).normal(0, 8, 100).round(), -99])
    assert len(data.values) == 101
    assert "--missing=-99" in data.warnings[0]


@pytest.mark.slow
def test_no_value_of_a_stable_sample_is_dropped():
    rng = np.random.default_rng(1)
    for _ in range(1000):
        law = Stable(rng.uniform(0.3, 2), rng.uniform(-1, 1), 10 ** rng.uniform(-4, 6), 0)
        sample = law.sample(int(10 ** rng.uniform(1.4, 3.3)), rng)
        assert not holds_codes(np.column_stack([sample, *(sample.round(decimals) for decimals in (0, 1, 2))]))


@pytest.mark.parametrize("is_dated", [True, False])
def test_letter_codes(read, days, noise, is_dated):
    cells = ["C", *noise[:30, 0], "B", *noise[30:, 0]]
    lines = csv_lines("day,ret", days[:62], cells) if is_dated else csv_lines("ret", cells)
    with pytest.raises(InputError, match="--missing B"):
        read(lines)
    data = read(lines, missing=["B", "C"])
    assert_array_equal(data.values, noise[:, :1])
    assert data.columns == ("ret",)


def test_a_censored_value_is_not_offered_as_a_code(read, dated):
    with pytest.raises(InputError, match="not a number") as refusal:
        read([*dated, "2021-01-01,<LOD"])
    assert "--missing" not in str(refusal.value)


def test_bad_prices_are_counted(read, days, prices):
    prices[3:8] = [0, 0, -2.5, 0, 0]
    with pytest.raises(InputError, match=rf"5 values at or below zero: 0 on {days[3]}.*{days[5]}") as refusal:
        read(csv_lines("day,x", days, prices), returns="log")
    assert "--returns none" not in str(refusal.value)
