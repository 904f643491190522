import json

import numpy as np
import pandas as pd
import pytest

import stablefit
from benchmarks.blemishes import BLEMISHES, clean_prices
from stablefit.data.observations import Observations
from stablefit.store.corrections import corrections
from stablefit.store.format import read_estimates
from stablefit.store.summary import Summary

NOISE = 0.01 * np.random.default_rng(1).standard_t(5, (400, 2))
DAYS = pd.bdate_range("2020-01-06", periods=400).to_numpy()
HOURS = (DAYS[:80, None] + np.arange(10, 15).astype("m8[h]")).ravel()
ROWS = np.arange(400)[:, None]


def faults(values, note="", returns="log", dates=None, config=None, **fields):
    known = {"method": "exact", "dimension": 2, "n": len(values), "warnings": [], "versions": {"stablefit": "0.2.0"}}
    data = Observations(values, ("a", "b"), note, (), returns, dates)
    return " ".join(corrections(Summary.model_construct(**known | fields), data, config or {}))


@pytest.mark.parametrize(
    ("found", "words"),
    [
        (lambda: faults(NOISE * (ROWS % 20 > 0)), "20 unchanged rows"),
        (lambda: faults(NOISE - np.log(3) * (ROWS == 99)), "3-for-1 split"),
        (lambda: faults(NOISE * np.where(ROWS % 5, 1, 4), dates=HOURS), "overnight"),
        (lambda: faults(NOISE, "560 rows read, 160 dropped (160 missing)", "none"), "weekends"),
        (lambda: faults(NOISE, "451 rows read, 50 dropped (50 missing, bridged)", dates=DAYS), "ended early"),
        (lambda: faults(NOISE.clip(-0.02, 0.02), returns="none"), "clipped"),
        (lambda: faults(256 * (1e5 * NOISE).round(), "32-bit samples", "none"), "256 times"),
        (lambda: faults(NOISE, "x.mat: columns", "none"), "complex"),
        (lambda: faults(NOISE, config={"model": {"priors": {"alpha": {"fixed": 1}}}}, tail_evidence={}), "rival"),
        (lambda: faults(NOISE, config={"model": {"priors": {"skew": {"fixed": 0.0}}}}, tail_evidence={}), "skewed"),
    ],
)
def test_each_fault_is_recognised(found, words):
    assert words in found()


def test_sound_fits_are_not_doubted():
    assert not faults(NOISE, dates=DAYS, tail_evidence={})
    assert not faults(NOISE[1:], "401 rows read, 1 dropped (1 missing, bridged)", dates=np.delete(DAYS, 50))
    assert not faults(NOISE * (ROWS % 20 > 0), warnings=["20 rows are zero, so the fit leaves them out and ..."])


def test_only_a_released_folder_opens_with_the_warning(tmp_path):
    prices = BLEMISHES["halt in the middle"].spoil(clean_prices(1, 1, rows=200))
    stablefit.fit(prices, missing="none", method="mcculloch", out=tmp_path)
    assert "Fit it again" not in repr(stablefit.load(tmp_path))
    summary = json.loads((tmp_path / "summary.json").read_text())
    summary["versions"]["stablefit"] = "0.2.0"
    (tmp_path / "summary.json").write_text(json.dumps(summary))
    fit = stablefit.load(tmp_path)
    assert "30 unchanged rows" in " ".join(repr(fit).split())
    assert any("Fit it again" in warning for warning in fit.risk()["warnings"])
    assert fit.summary() == summary
    (tmp_path / "data.csv").unlink()
    assert read_estimates(tmp_path).summary.n == 199
