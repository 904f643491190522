"""What the readers learn about the data, followed through to a fit or a backtest."""

import numpy as np
import pandas as pd
import pytest

import stablefit
from stablefit import EllipticalStable, InputError, Stable
from stablefit.config.experiment import Experiment
from stablefit.config.schema import Config
from tests.data.sources import load


@pytest.mark.parametrize(
    ("settings", "family"),
    [
        ({}, "elliptical"),
        ({"method": "exact"}, "elliptical"),
        ({"model": {"volatility": "garch"}}, "elliptical"),
        ({"model": {"family": "symmetric"}}, "symmetric"),
        ({"method": "grid"}, "spectral"),
        ({"model": {"k": 3}}, None),
    ],
)
def test_a_complex_signal_is_elliptical_unless_something_else_is_asked_for(settings, family):
    parts = EllipticalStable(1.5, np.eye(2)).sample(100, seed=1)
    config = Config.model_validate({"data": "signal.npy", **settings})
    assert Experiment.of(config, load(parts @ [1, 1j])).spec.family == family
    if not settings:
        assert Experiment.of(config, load(parts)).spec.family is None


def test_a_backtest_keeps_the_time_zone_of_its_index():
    index = pd.bdate_range("2021-01-04 16:00", periods=130, tz="America/New_York")
    series = pd.Series(Stable(1.7).sample(130, seed=1), index)
    result = stablefit.backtest(series, window=100, refit=30, tails="stable", volatility="none", method="mle", jobs=1)
    for frame in result.forecasts, result.baselines:
        assert str(frame["date"].dt.tz) == "America/New_York"
        assert (frame["date"][:30] == index[100:]).all()


def test_each_names_every_column_that_it_cannot_fit():
    noise = Stable(1.7).sample(100, seed=1)
    bad = pd.DataFrame({"tied": np.where(np.arange(100) % 4, 1, noise), "walk": 500 + noise.cumsum()})
    with pytest.raises(InputError, match=r"(?s)tied: the middle half of the data.*walk: .*--returns none"):
        stablefit.fit(bad, each=True, jobs=1)
    fits = stablefit.fit(bad.assign(good=noise), each=True, method="mle", jobs=1)
    assert (list(fits), set(fits.failures)) == (["good"], {"tied", "walk"})
    assert "--returns none" in " ".join(fits.warnings)
