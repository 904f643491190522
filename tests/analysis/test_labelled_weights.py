import pandas as pd
import pyarrow as pa
import pytest

from stablefit.analysis.risk.portfolio import Portfolio
from stablefit.errors import InputError

CODES = ["7203", "6758"]
CLOSES = ["Close AAPL", "Close MSFT"]


@pytest.mark.parametrize(
    ("columns", "given"),
    [
        (CODES, pd.Series({6758: 0.1, 7203: 0.9})),
        (CODES, {6758: 0.1, 7203: 0.9}),
        (CODES, pd.DataFrame([{6758: 0.1, 7203: 0.9}])),
        (CODES, pd.DataFrame({"weight": {6758: 0.1, 7203: 0.9}})),
        (CODES, pa.table({"6758": [0.1], "7203": [0.9]})),
        (CLOSES, pd.Series({("Close", "MSFT"): 0.1, ("Close", "AAPL"): 0.9})),
        (CLOSES, {"MSFT": 0.1, "AAPL": 0.9}),
        (["A", "A B"], {"A B": 0.1, "A": 0.9}),
        (["1", "0"], pd.Series([0.1, 0.9])),
        (CODES, pd.Series([0.9, 0.1])),
    ],
)
def test_weights_go_by_label_and_by_position_only_without_one(columns, given):
    assert Portfolio.of(columns, given).weights.tolist() == [0.9, 0.1]


@pytest.mark.parametrize(
    ("given", "message"),
    [
        (pd.Series({5: 0.1, 9: 0.9}), "'5' matches no column"),
        (pd.Series({1: 0.1, 0: 0.9}), "'1' matches no column"),
        ({"AAP": 1}, "'AAP' matches no column"),
        ({"Close": 1}, "several columns.*Close AAPL, Close MSFT"),
        ({"AAPL": 1, "Close AAPL": 1}, "both for the column 'Close AAPL'"),
        (pd.Series([1, 2], index=["AAPL", "AAPL"]), "both for the column"),
        (pd.DataFrame({"AAPL": [1, 2], "MSFT": [3, 4]}), "one row or one column"),
    ],
)
def test_a_label_that_is_not_clearly_one_column_is_refused(given, message):
    with pytest.raises(InputError, match=message):
        Portfolio.of(CLOSES, given)
