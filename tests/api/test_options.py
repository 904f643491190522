import inspect

import pytest
from typer.main import get_command

import stablefit
from stablefit.api.configuring import config_of
from stablefit.api.options import CommonOptions, FitOptions, declared
from stablefit.cli.main import app


@pytest.mark.parametrize(("name", "table"), [("fit", FitOptions), ("backtest", CommonOptions)])
def test_each_option_is_a_flag_and_a_documented_keyword(name, table):
    function = getattr(stablefit, name)
    flags = {flag for parameter in get_command(app).commands[name].params for flag in parameter.opts}
    for entry in declared(table):
        assert entry.flag in flags
        assert entry.name in inspect.signature(function).parameters
        assert f"\n{entry.name} : " in inspect.getdoc(stablefit.fit)


def test_keywords_reach_their_config_keys():
    config = config_of({"column": "x", "fix": {"beta": 0}, "settings": {"seed": 3}}, {"volatility": "garch"})
    assert (list(config.data.columns), config.seed, config.model.volatility) == (["x"], 3, "garch")
    assert list(config.model.priors) == ["beta"]


def test_an_unknown_keyword_is_refused():
    with pytest.raises(TypeError, match="unexpected keyword argument 'colum'"):
        stablefit.fit([1.0, 2.0], colum="x")
    with pytest.raises(TypeError, match="unexpected keyword argument 'each'"):
        stablefit.backtest([1.0, 2.0], each=True)
