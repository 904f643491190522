"""Files as their sources write them."""

import csv
import io
from datetime import datetime, timedelta

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from openpyxl import Workbook

from stablefit.data.table.names import spreadsheet_safe
from stablefit.errors import InputError
from tests.data.sources import load


def continental(text):
    return text.translate(str.maketrans(",.", ".,"))


@pytest.mark.parametrize("separator", [",", ";", "\t", " ", "   ", ", ", "|"])
@pytest.mark.parametrize("header", [True, False])
def test_plain_columns_come_back_bit_for_bit(read, noise, separator, header):
    data = read([f"a{separator}b"] * header + [separator.join(map(repr, row)) for row in noise.tolist()])
    assert_array_equal(data.values, noise)
    assert data.columns == (("a", "b") if header else ("column 1", "column 2"))
    assert (data.returns, data.warnings) == ("none", ())


@pytest.mark.parametrize("separator", [";", "\t", " "])
@pytest.mark.parametrize("width", [1, 2])
@pytest.mark.parametrize("header", [True, False])
def test_decimal_commas(read, noise, separator, width, header):
    lines = [separator.join(continental(repr(x)) for x in row[:width]) for row in noise.tolist()]
    assert_array_equal(read([separator.join("ab"[:width])] * header + lines).values, noise[:, :width])


@pytest.mark.parametrize(
    ("header", "row"),
    [
        (",0", "{i},{x}"),
        ("0", "{x}"),
        ('"","x"', '"{i}",{x}'),
        ('"x"', '"{i}" {x}'),
        ("t,x", "{t},{x}"),
        ("# made by a script\n# x", "{x}"),
        ("Noise in volts\n\nsensor one", "{x}\n"),
        ("x,", "{x},"),
        ("sep=;\nname;x", "probe;{x}"),
        ("Report,\nRows,60\n,\nid,x", "{i},{x}"),
    ],
)
def test_indices_titles_and_labels_are_passed_over(read, noise, header, row):
    lines = [row.format(i=i + 1, t=i / 10, x=x) for i, x in enumerate(noise[:, 0].tolist())]
    assert_array_equal(read([header, *lines]).values, noise[:, :1])


def test_yahoo_gives_the_adjusted_close_and_bridges_a_null_day(read, days, prices):
    rows = [
        f"{d},{p + 1},{p + 9},{p - 9},{p + 2},{p},{1000 + i}"
        for i, (d, p) in enumerate(zip(days, prices, strict=False))
    ]
    rows[7] = f"{days[7]}" + ",null" * 6
    data = read(["Date,Open,High,Low,Close,Adj Close,Volume", *rows])
    assert_array_equal(data.values[:, 0], np.diff(np.log(np.delete(prices, 7))))
    assert data.note == (
        "input.csv: column 'Adj Close'; 80 rows read, 1 dropped (1 missing, bridged); "
        "log returns, as the values look like prices; n = 78"
    )


def test_yfinance(read, days, prices, log_returns):
    header = ["Price,Close,High,Low,Open,Volume", "Ticker" + ",SPY" * 5, "Date,,,,,"]
    data = read(header + [f"{d},{p},{p + 9},{p - 9},{p + 1},100" for d, p in zip(days, prices, strict=False)])
    assert data.columns == ("Close",)
    assert_array_equal(data.values, log_returns)


def test_yfinance_with_two_tickers(read, days, prices, log_returns):
    lines = ["Price,Close,Close,High,High,Volume,Volume", "Ticker" + ",SPY,QQQ" * 3, "Date,,,,,,"]
    lines += [f"{d},{p},{q},{p + 9},{q + 9},5,6" for d, p, q in zip(days, prices, prices[::-1], strict=False)]
    assert read(lines).columns == ("Close SPY", "Close QQQ")
    assert_array_equal(read(lines, "qqq").values, -log_returns[::-1])


@pytest.mark.parametrize(("title", "holiday"), [("DATE", "."), ("observation_date", "")])
def test_fred(read, days, prices, title, holiday):
    cells = [holiday if i in (0, 30) else price for i, price in enumerate(prices)]
    data = read([f"{title},DEXJPUS", *(f"{d},{cell}" for d, cell in zip(days, cells, strict=False))])
    assert_array_equal(data.values[:, 0], np.diff(np.log(np.delete(prices, [0, 30]))))
    assert "80 rows read, 2 dropped" in data.note


@pytest.mark.parametrize("extinct", [1, 30])
def test_ecb_history(read, days, prices, log_returns, extinct):
    header = "Date,USD,JPY," + "".join(f"X{i}," for i in range(extinct))
    lines = [
        header,
        *[f"{d},{p},{q}," + "N/A," * extinct for d, p, q in zip(days, prices, prices[::-1], strict=False)][::-1],
    ]
    data = read(lines, "usd")
    assert_array_equal(data.values, log_returns)
    assert "reversed" in data.note
    with pytest.raises(InputError, match="--column NAME from: USD, JPY, X0"):
        read(lines)
    with pytest.raises(InputError, match="Did you mean 'JPY'"):
        read(lines, "JPN")


def test_bank_of_england(read, days, prices, log_returns):
    header = '"Date","Spot exchange rate, US $ into Sterling   [a]   XUDLUSS","Spot exchange rate, Yen   XUDLJYS"'
    lines = [header, *[f'"{d:%d %b %y}","{p}","{p + 50}"' for d, p in zip(days, prices, strict=False)][::-1]]
    assert_array_equal(read(lines, "xudluss").values, log_returns)
    assert_array_equal(read(lines, "2").values, log_returns)
    with pytest.raises(InputError, match="matches several"):
        read(lines, "spot")


@pytest.mark.parametrize(
    ("header", "pattern", "convert"),
    [
        ("Date,Price,Open,High,Low,Vol.,Change %", "%m/%d/%Y", str),
        ("Datum,Zuletzt,Eröffn.,Hoch,Tief,Vol.,+/- %", "%d.%m.%Y", continental),
        ("Дата,Цена,Откр.,Макс.,Мин.,Объём,Изм. %", "%d.%m.%Y", continental),
    ],
)
def test_investing(read, days, prices, log_returns, header, pattern, convert):
    rows = [
        [d.strftime(pattern), *map(convert, [*(f"{p + k:,.2f}" for k in (0, 1, 9, -9)), "1.25M", "-0.52%"])]
        for d, p in zip(days, prices, strict=False)
    ]
    lines = [",".join(f'"{cell}"' for cell in row) for row in [header.split(","), *rows[::-1]]]
    assert_array_equal(read(lines, encoding="utf-8-sig").values, log_returns)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("newline", ["\r\n", "\r"])
def test_resaved_by_a_spreadsheet(read, days, prices, log_returns, encoding, newline):
    rows = [f"{d.month}/{d.day}/{d.year};{continental(f'{p:,.2f}')} €" for d, p in zip(days, prices, strict=False)]
    lines = ["Kurse, täglich;", ";", "Tag;Börse", *rows[:9], ";", *rows[9:], ";", "Quelle: Börse;"]
    data = read(newline.join(lines), encoding=encoding)
    assert data.columns == ("Börse",)
    assert_array_equal(data.values, log_returns)


@pytest.mark.parametrize(
    "pattern",
    [
        *("%Y/%m/%d", "%Y%m%d", "%d/%m/%Y", "%m/%d/%y", "%y-%m-%d", "%d-%b-%Y", '"%B %d, %Y"', "%a %d %b %Y"),
        *("%Y-%m-%dT09:30:00Z", "%Y-%m-%d 00:00:00-05:00", "%m/%d/%Y 4:00 PM", "%Y年%m月%d日"),
    ],
)
def test_date_spellings(read, days, prices, log_returns, pattern):
    rows = [f"{d.strftime(pattern)},{p}" for d, p in zip(days, prices, strict=False)]
    assert_array_equal(read(rows[::-1]).values, log_returns)


@pytest.mark.parametrize(("first", "step"), [(43_800, 1), (1_577_836_800, 60), (-500, 1)])
def test_numbers_under_a_date_heading_order_the_rows(read, prices, log_returns, first, step):
    rows = [f"{first + i * step},{p}" for i, p in enumerate(prices)]
    assert_array_equal(read(["timestamp,x", *rows[::-1]]).values, log_returns)


def test_a_time_column_joins_the_dates(read, prices, log_returns):
    times = [datetime(2020, 1, 1) + timedelta(hours=i) for i in range(80)]
    rows = [f"{t:%Y.%m.%d,%H:%M},{p}" for t, p in zip(times, prices, strict=False)]
    assert_array_equal(read(["Date,Time,Bid", *rows[::-1]]).values, log_returns)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[("1.1%", 0.011), ("−2.5", -2.5), ("(2.5)", -2.5), ("－２．５", -2.5), ("2.5-", -2.5), ("-$1,234.5", -1234.5)],
        *[("1'234.5", 1234.5), ("1\u00a0234.5", 1234.5), ("1.5D+02", 150), ("+.5", 0.5), ("12,34,567.5", 1234567.5)],
    ],
)
def test_number_spellings(read, noise, cell, value):
    assert read(["x", *map(str, noise[:, 0]), f'"{cell}"']).values[-1, 0] == value


def test_workbook(tmp_path, days, prices, log_returns):
    book = Workbook()
    book.active.append(["Notes"])
    sheet = book.create_sheet("Prices")
    for row in [["Daily prices"], [], ["Date", "Close"], *list(zip(days, prices, strict=False))[::-1]]:
        sheet.append(row)
    book.save(tmp_path / "book.xlsx")
    data = load(tmp_path / "book.xlsx")
    assert_allclose(data.values, log_returns)
    assert "sheet 'Prices'" in data.note
    sheet["B9"] = "#DIV/0!"
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="row 9, column 2"):
        load(tmp_path / "book.xlsx")


@pytest.mark.parametrize("save", [np.save, np.savetxt])
def test_standard_input(monkeypatch, noise, save):
    stream = io.BytesIO()
    save(stream, noise)
    monkeypatch.setattr("sys.stdin", io.TextIOWrapper(io.BytesIO(stream.getvalue())))
    assert_array_equal(load("-").values, noise)


@pytest.mark.parametrize("header", ["2,1", "0,1", "2020,1e3", "'=a,'-1", '"a;b","c,d"', "Date,Close", "#,x", "x,1.5"])
def test_saved_data_is_read_back_by_position(read, noise, header):
    data = read([header, *(f"{x},{y}" for x, y in noise.tolist())], "1", "2", returns="none")
    assert_array_equal(data.values, noise)


@pytest.mark.parametrize(
    "names",
    [
        ("=1+1",),
        ("-1",),
        ("'-1", "'a"),
        ("7203", "6758"),
        ("NA", "#x"),
        ("Open", "Close"),
        ("Close", "Adj Close"),
        ("a;b", "c,d"),
        ("t", "x"),
        ("Date", "x"),
    ],
)
def test_saved_data_keeps_its_names_and_columns(read, noise, names):
    values, saved = noise[:, : len(names)], io.StringIO()
    csv.writer(saved).writerows([map(spreadsheet_safe, names), *values.tolist()])
    data = read(saved.getvalue(), returns="none")
    assert_array_equal(data.values, values)
    assert data.columns == names


def test_undated_quotes_give_the_close_as_it_is(read, prices):
    data = read(["Open,High,Low,Close", *(f"{p + 1},{p + 9},{p - 9},{p}" for p in prices)], returns="none")
    assert_array_equal(data.values[:, 0], prices)


@pytest.mark.parametrize(("above", "below"), [("sep=,", ""), ("```csv", "```")])
def test_a_hint_or_a_fence_is_not_a_name(read, noise, above, below):
    data = read([above, *map(str, noise[:, 0]), below])
    assert_array_equal(data.values, noise[:, :1])
    assert data.columns == ("column 1",)


def test_a_total_is_not_an_observation(read, noise):
    data = read(["id,x", *(f"{i},{x}" for i, x in enumerate(noise[:, 0])), f"Total,{noise[:, 0].sum()}"])
    assert_array_equal(data.values, noise[:, :1])
    assert "1 line below the data skipped" in data.note


def test_a_long_file_reads_alike_with_and_without_a_comment(read):
    values = np.random.default_rng(1).standard_cauchy(40_000)
    lines = ["name;x", *(f'"a;b";{continental(repr(x))}' for x in values.tolist())]
    for content in (lines, [*lines[:30_000], "# a pause;", *lines[30_000:]]):
        assert_array_equal(read(content).values[:, 0], values)
