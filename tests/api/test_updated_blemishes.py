"""Newer rows with blemishes, given at once or one at a time, against the same rows without the blemish."""

import numpy as np
import pandas as pd
import pytest

import stablefit

FITTED = 300
NEWER = 12
DAYS = pd.bdate_range("2022-01-03", periods=FITTED + NEWER, name="Date")


def returns(seed, count=FITTED + NEWER):
    return 0.01 * np.random.default_rng(seed).standard_t(5, count)


def prices(seed, index=DAYS):
    return pd.Series(100 * np.exp(returns(seed, len(index)).cumsum()), index, name=f"P{seed}")


def fit_of(data, **options):
    return stablefit.fit(data, **{"ar": 1, "tails": "student", "method": "mle"} | options)


def one_at_a_time(fit, newer, folder):
    """Half way, the fit is saved and opened again."""
    for row in range(len(newer)):
        fit = fit.updated(newer.iloc[row : row + 1])
        if row == len(newer) // 2:
            fit.save(folder)
            fit = stablefit.load(folder)
    return fit


def assert_same_rows(found, expected):
    assert found.residuals.index.equals(expected.residuals.index)
    assert found.residuals.to_numpy() == pytest.approx(expected.residuals.to_numpy(), abs=1e-6)


def warnings_of(fit):
    return " ".join(fit.summary()["update_warnings"])


def filled_weekends():
    clean = prices(1)
    filled = clean.asfreq("D").ffill()
    end = DAYS[FITTED - 1]
    return fit_of(filled[:end]), filled[end:][1:], clean[FITTED:]


def halt():
    clean = prices(1)
    halted = clean.mask(clean.index.isin(DAYS[-8:-2])).ffill()
    return fit_of(clean[:FITTED]), halted[FITTED:], clean[FITTED:].drop(DAYS[-8:-2])


def halted_regressor():
    clean = pd.concat([prices(1) * prices(2), prices(2)], axis=1, keys=["Stock", "Market"])
    halted = clean.assign(Market=clean["Market"].mask(clean.index.isin(DAYS[-8:-2])).ffill())
    fit = fit_of(clean[:FITTED], column="Stock", regressor="Market", returns="simple")
    return fit, halted[FITTED:], clean[FITTED:].drop(DAYS[-8:-2])


def holidays():
    clean = pd.concat(map(prices, range(4)), axis=1)
    closed = [*DAYS[10:FITTED:15], DAYS[-5]]
    filled = clean.drop(closed).reindex(DAYS).ffill()
    filled["P0"] = clean["P0"]
    return stablefit.fit(filled[:FITTED], family="factor"), filled[FITTED:], clean[FITTED:].drop(DAYS[-5])


def missing_code():
    clean = pd.Series(100 * returns(1), DAYS, name="Return").round(2)
    coded = clean.mask(clean.index.isin(DAYS[[50, 150, 250, -3]]), -99.99)
    return fit_of(coded[:FITTED]), coded[FITTED:], clean[FITTED:].drop(DAYS[-3])


def time_of_day():
    clean = prices(1)
    return fit_of(clean[:FITTED]), clean.set_axis(DAYS + pd.Timedelta(hours=16))[FITTED - 1 :], clean[FITTED:]


def fit_that_ends_in_a_halt():
    clean = pd.concat([prices(1) * prices(2), prices(2)], axis=1, keys=["Stock", "Market"])
    days = DAYS[FITTED - 12 : FITTED + 2]
    halted = clean.assign(Market=clean["Market"].mask(clean.index.isin(days)).ffill())
    return fit_of(halted[:FITTED], column="Stock", regressor="Market"), halted[FITTED:], halted


def months_by_their_last_day():
    clean = prices(1, pd.date_range("1990-01-01", periods=FITTED + NEWER, freq="MS"))
    relabelled = clean.set_axis(clean.index + pd.offsets.MonthEnd())
    return fit_of(clean[:FITTED]), relabelled[FITTED - 1 :], relabelled[FITTED:]


@pytest.mark.parametrize(
    "case",
    [filled_weekends, halt, halted_regressor, fit_that_ends_in_a_halt, holidays, time_of_day, months_by_their_last_day],
)
def test_a_blemish_is_mended_however_the_rows_arrive(case, tmp_path):
    fit, spoilt, clean = case()
    expected = fit.updated(clean)
    assert_same_rows(fit.updated(spoilt), expected)
    rolled = one_at_a_time(fit, spoilt, tmp_path / "fit")
    assert_same_rows(rolled, expected)
    assert "gap" not in warnings_of(rolled)


def test_the_next_day_is_not_taken_for_the_next_month():
    monthly = prices(1, pd.date_range("1990-01-01", periods=FITTED, freq="ME"))
    with pytest.raises(stablefit.InputError, match="closer together"):
        fit_of(monthly).updated(monthly[-1:].shift(2, freq="D"))


def test_a_code_that_the_fit_guessed_is_missing_in_a_few_newer_rows(tmp_path):
    fit, coded, clean = missing_code()
    fit.save(tmp_path / "fit")
    assert_same_rows(stablefit.load(tmp_path / "fit").updated(coded), fit.updated(clean))


def test_a_fit_leaves_out_the_halt_of_a_regressor_that_is_a_price():
    clean = pd.concat([prices(1) * prices(2), prices(2)], axis=1, keys=["Stock", "Market"])
    blank = clean.assign(Market=clean["Market"].mask(clean.index.isin(DAYS[100:130])))
    halted, expected = (fit_of(data, column="Stock", regressor="Market") for data in (blank.ffill(), blank))
    assert_same_rows(halted, expected)
    assert "Market is unchanged for 30 rows" in " ".join(halted.summary()["warnings"])


def test_the_pauses_of_a_rate_that_is_set_in_steps_are_not_halts():
    steps = np.isin(np.arange(len(DAYS)), [5, 10, 15, 20, 30, 35, 40, 45, 50, 55, 60, 65, 70, 75])
    frame = prices(1).to_frame().assign(Rate=3 + 0.25 * np.cumsum(steps * np.where(DAYS[50] > DAYS, 1, -1)))
    fit = fit_of(frame[:FITTED], column="P1", regressor="Rate")
    assert "'Rate' as log returns" in str(fit) and fit.updated(frame).summary()["n"] == len(DAYS) - 1


def test_a_yield_that_passes_through_zero_is_differenced_or_warned_of():
    level = 100 * returns(2).cumsum()
    frame = prices(1).to_frame().assign(Yield=(level - level[FITTED - 2]).round(2))
    options = {"column": "P1", "regressor": "Yield"}
    shifted = frame.assign(Yield=frame["Yield"] + 0.005)
    at_zero, beside_zero = (fit_of(one[:FITTED], returns="diff", **options).updated(one) for one in (frame, shifted))
    assert at_zero.residuals.to_numpy() == pytest.approx(beside_zero.residuals.to_numpy(), abs=0.01)
    assert "Its level was used" in str(fit_of(frame.assign(Yield=level - np.median(level)), returns="log", **options))


def test_differences_are_not_rolled_past_a_split():
    listed = prices(1).to_frame().assign(Splits=0.0)
    listed.iloc[FITTED] = listed["P1"].iloc[FITTED] / 2, 2
    with pytest.raises(stablefit.InputError, match="changes the units"):
        fit_of(listed[:FITTED], returns="diff").updated(listed[FITTED : FITTED + 1])


def test_a_column_that_is_named_after_its_file_is_found_in_that_file_alone(tmp_path):
    for seed, name in enumerate("AB"):
        prices(seed)[:FITTED].rename("Close").to_csv(tmp_path / f"{name}.csv")
    fit = fit_of([tmp_path / "A.csv", tmp_path / "B.csv"], column="A")
    prices(0).rename("Close").to_csv(tmp_path / "A.csv")
    assert_same_rows(fit.updated(tmp_path / "A.csv"), fit.updated(prices(0).rename("A")))


@pytest.fixture(scope="module")
def bars():
    times = [day + pd.Timedelta(hours=hour) for day in DAYS[:52] for hour in range(10, 16)]
    return prices(1, pd.DatetimeIndex(times).tz_localize("America/New_York"))


@pytest.mark.parametrize("end", [FITTED, FITTED + 1], ids=["at a close", "at an opening"])
def test_bars_that_come_one_at_a_time_go_on_past_a_night(bars, end, tmp_path):
    fit_of(bars.tz_localize(None)[:end], overnight="drop").save(tmp_path / "first")
    fit = stablefit.load(tmp_path / "first")
    rolled = one_at_a_time(fit, bars.tz_localize(None)[end:], tmp_path / "fit")
    assert rolled.summary()["n"] == 52 * 5
    assert_same_rows(rolled, fit.updated(bars.tz_localize(None)))


def test_bars_in_another_time_zone_are_moved_or_refused(bars, tmp_path):
    fit = fit_of(bars[:FITTED])
    in_utc = bars[FITTED - 4 :].tz_convert("UTC")
    assert_same_rows(fit.updated(in_utc), fit.updated(bars))
    fit.save(tmp_path / "fit")
    with pytest.raises(stablefit.InputError, match="same time zone"):
        stablefit.load(tmp_path / "fit").updated(in_utc)


def test_coarse_ticks_that_repeat_by_chance_are_not_taken_for_an_overlap():
    ticks = pd.Series(np.random.default_rng(1).choice([-2.0, -1, 1, 2], FITTED + NEWER), DAYS, name="Change")
    ticks.iloc[FITTED : FITTED + 3] = ticks.iloc[FITTED - 3 : FITTED].to_numpy()
    fit = fit_of(ticks[:FITTED], returns="none")
    assert fit.updated(ticks[FITTED:]).summary()["n"] == FITTED + NEWER


def test_weekend_returns_are_summed_wherever_the_newer_rows_start():
    days = pd.date_range("2022-01-03", "2023-03-06")  # Both are Mondays.
    coin = pd.Series(returns(1, len(days)), days, name="Coin return")
    stock = (coin + returns(2, len(days)))[days.day_of_week < 5].rename("Stock return")
    frame = pd.concat([coin, stock], axis=1, sort=True)
    fit = stablefit.fit(frame[:-3], family="factor")
    expected = fit.updated(frame[-1:].assign(**{"Coin return": coin[-3:].sum()}))
    assert "none just before 2023-03-06" in warnings_of(expected)
    for rows in (3, 4, 8, len(frame)):
        assert_same_rows(fit.updated(frame[-rows:]), expected)
        assert "weekend" not in warnings_of(fit.updated(frame[-rows:]))


def test_stale_last_rows_give_way_to_the_real_ones():
    clean = prices(1)
    stale = clean[:FITTED].mask(DAYS[:FITTED] > DAYS[FITTED - 10]).ffill()
    assert_same_rows(fit_of(stale).updated(clean), fit_of(clean[: FITTED - 9]).updated(clean))


def test_a_gap_is_warned_of_until_it_is_filled():
    clean = prices(1)
    fit = fit_of(clean[:FITTED])
    skipped = fit.updated(clean[-3:-2]).updated(clean[-2:-1])
    assert "a gap" in warnings_of(skipped)
    assert_same_rows(skipped.updated(clean[FITTED - 1 :]), fit.updated(clean))
    assert warnings_of(skipped.updated(clean)) == ""
    with pytest.raises(stablefit.InputError, match=f"every row from {DAYS[FITTED - 1].date()} to {DAYS[-2].date()}"):
        skipped.updated(clean[FITTED:-4])


def test_a_rounded_copy_of_an_undated_history_is_recognised():
    values = prices(1).to_numpy()
    assert fit_of(values[:FITTED], returns="log").updated(values.round(2)).summary()["n"] == len(values) - 1


@pytest.mark.parametrize("no_split", [0, 1])
def test_a_column_of_splits_is_not_fitted(no_split):
    clean = prices(1).rename("close")
    listed = clean.where(clean.index < DAYS[100], clean / 2).to_frame().assign(split=no_split)
    listed.loc[DAYS[100], "split"] = 2
    assert_same_rows(fit_of(listed), fit_of(clean))
