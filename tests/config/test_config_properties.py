"""Whatever the input, the reader gives a config or an InputError."""

import json
from contextlib import suppress

import pytest
import yaml
from hypothesis import given, settings
from hypothesis import strategies as st

from stablefit import InputError
from stablefit.config import schema as config
from stablefit.config.experiment import Experiment
from stablefit.config.fields import parse_number
from stablefit.config.law_section import LawConfig
from stablefit.config.sampler_section import StoppingConfig
from stablefit.config.yaml_file import find_config, load_config, parse_yaml

SECTIONS = {
    "": config.Config.model_fields,
    "data.": config.DataConfig.model_fields,
    "data.law.": LawConfig.model_fields,
    "model.": config.ModelConfig.model_fields,
    "model.priors.": ("alpha", "beta", "gamma", "delta", "mu", "mu1", "w1", "phi1", "scale"),
    "summary.": config.SummaryConfig.model_fields,
    "sampler.": config.SamplerConfig.model_fields,
    "sampler.stopping.": StoppingConfig.model_fields,
}
WORDS = ("0", "1", "2", "-1", "0.5", "30", "1e-320", "1e308", "1e999", "inf", "-inf", "nan", "pi/0", "auto", "S6", "")
PIECES = (*"\n\t :-[]{},'\"#?|>%\\\0\xa0", "&a ", "*a", "!t ", "---\n", "<<: ", "\\U00110000", "seed: ", "data: ", "x")

keys = st.sampled_from([prefix + key for prefix, names in SECTIONS.items() for key in names])
inner_keys = st.sampled_from(("uniform", "normal", "fixed", "log_uniform", "alpha", "weights", "shape", "rates"))
values = st.recursive(
    st.sampled_from(WORDS) | st.none() | st.text(max_size=4),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(inner_keys, inner, max_size=2),
    max_leaves=5,
)
bases = st.sampled_from([find_config("smoke"), find_config("smoke_bi")])


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("configs") / "config.yaml"


@given(st.binary(max_size=40) | st.lists(st.sampled_from(PIECES)).map(lambda pieces: "".join(pieces).encode()))
def test_any_bytes(path, content):
    path.write_bytes(content)
    with suppress(InputError):
        assert isinstance(load_config(path), config.Config)


@given(bases, st.integers(0, 500), st.integers(0, 10), st.sampled_from(PIECES + WORDS))
def test_any_slip_in_a_real_config(path, base, place, length, piece):
    text = base.read_text(encoding="utf-8")
    path.write_text(text[:place] + piece + text[place + length :], encoding="utf-8")
    with suppress(InputError):
        assert isinstance(load_config(path), config.Config)


@settings(max_examples=250)
@given(bases, keys, values)
def test_any_value_is_refused_or_survives_being_saved(base, key, value):
    try:
        experiment = Experiment.of(load_config(base, [f"{key}={json.dumps(value)}"]))
    except InputError:
        return
    saved = parse_yaml(yaml.safe_dump(experiment.saved_config, allow_unicode=True))
    assert Experiment.of(config.validated(config.Config, saved)).identity == experiment.identity


@given(st.floats(allow_nan=False, allow_infinity=False))
def test_a_saved_number_reads_back_exactly(number):
    assert parse_number(parse_yaml(yaml.safe_dump(number))) == number
