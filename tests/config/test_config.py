import re
from math import pi
from pathlib import Path

import pytest

from stablefit import InputError
from stablefit.api.running import name_of, prepared
from stablefit.config import memory
from stablefit.config.experiment import Experiment
from stablefit.config.fields import Section
from stablefit.config.schema import Config
from stablefit.config.sweeps import StudyKeys
from stablefit.config.yaml_file import BUNDLED, find_config, load_config

SMOKE = find_config("smoke")
TEXT = SMOKE.read_text(encoding="utf-8")


@pytest.fixture
def read(tmp_path):
    def config(content, name="config.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_config(tmp_path / name)

    return config


def test_every_bundled_config_loads_under_its_own_name():
    paths = sorted(BUNDLED.rglob("*.yaml"))
    assert len(paths) > 20
    for path in paths:
        assert find_config(path.stem) == path
        assert name_of(prepared(path, {}, None)) == path.stem


def test_the_docs_name_every_key():
    def keys(section):
        for key, field in section.model_fields.items():
            yield key
            for kind in (field.annotation, *getattr(field.annotation, "__args__", ())):
                if isinstance(kind, type) and issubclass(kind, Section):
                    yield from keys(kind)

    page = (Path(__file__).parents[2] / "docs" / "config.md").read_text(encoding="utf-8")
    assert [key for key in (*keys(Config), *keys(StudyKeys)) if not re.search(rf"[`.]{key}[`.]", page)] == []


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        ("replicats=3", "replicats is not a known key; did you mean replicates?"),
        ("sampler.partciles=3", "sampler.partciles is not a known key; did you mean particles?"),
        ("model.priors.gama=1", "model.priors.gama is not a key of the univariate model; did you mean gamma?"),
        ("model.priors.beta={unifrom: [0, 1]}", "model.priors.beta.unifrom is not a known key; did you mean uniform?"),
        ("model.priors.alpha=[1, 3]", "model.priors.alpha: alpha must be above 0 and at most 2"),
        ("model.priors.alpha=[2, 1]", "model.priors.alpha needs its low bound below"),
        ("data.law.alpha=2.5", "data.law.alpha must be"),
        ("data.n=5", "data.n must be greater than or equal to 20"),
        ("replicates=0", "replicates must be greater than or equal to 1"),
        ("replicates=2.5", "replicates must be a whole number"),
        ("seed=yes", "seed must be a whole number"),
        ("seed=__import__('os')", "seed must be a whole number"),
        ("seed=[1", "--set seed: the YAML is broken"),
        ("sampler=[1]", "sampler must hold keys"),
        ("sampler.adjust=maybe", "sampler.adjust must be a valid boolean"),
        ("sampler.epsilon=[3, 1, 2]", "sampler.epsilon must fall at every step, but goes from 1 to 2"),
        ("sampler.epsilon=[1, 0]", "sampler.epsilon must stay from"),
        ("method=smc", "method must be 'auto'"),
        ("data=", "data is missing"),
        ("data.rates=JPY", "data needs exactly one of"),
        ("data=absent.csv", "data.file: There is no file absent.csv"),
        ('data="a\\0"', "data.file must be the path of a file"),
        ('data="a\\ud800"', "data.file must be the path of a file"),
        ("data={rates: XYZ}", "data.rates: "),
    ],
)
def test_a_fault_names_its_key(setting, message):
    with pytest.raises(InputError, match=f"^{re.escape(message)}"):
        Experiment.of(load_config(SMOKE, [setting]))


LAUGHS = "a0: &a0 [x, x, x, x]\n" + "".join(f"a{i + 1}: &a{i + 1} [{f'*a{i}, ' * 4}]\n" for i in range(30))
REFUSED = {
    "sampler.particles is a duplicate key": TEXT + "  particles: 5\n",
    "at most 100,000 bytes": "#" * 1_000_000,
    "nested more than 10 deep": "a: " + "[" * 90_000,
    "more than 20,000 values": LAUGHS,
    "more than 50 aliases": "a: &a 1\nb: [" + "*a, " * 60 + "]",
    "names no finished anchor": "a: &a [*a]",
    "has a YAML tag": "seed: !!python/name:os.getpid",
    "one YAML document": TEXT + "---\nseed: 2",
    "line 2, column 1: it has a tab": "data:\n\tn: 5",
    "line 2 of the config is not UTF-8": "seed: 1\nname: Zoë".encode("cp1252"),
    "must hold keys and values": "1.5\n2.5\n",
}


@pytest.mark.parametrize("message", REFUSED)
def test_a_bad_file_is_refused(read, message):
    with pytest.raises(InputError, match=message):
        read(REFUSED[message])


@pytest.mark.parametrize(
    ("settings", "key"),
    [
        (["data.n=5e7"], "data.n"),
        (["sampler.particles=1e6", "sampler.draws=1e4"], "sampler.particles"),
        (["method=buckle", "sampler.iterations=1e8"], "sampler.iterations"),
    ],
)
def test_more_memory_than_a_container_has_is_refused(monkeypatch, settings, key):
    monkeypatch.setattr(memory, "memory_limit", lambda: 1e9)
    with pytest.raises(InputError, match=rf"this process may use 1\.0 GB; lower {key}"):
        Experiment.of(load_config(SMOKE, settings))


@pytest.mark.parametrize(
    "name", ["..", ".", "../up", "/abs/a", "a/b", "a\\b", "C:a", "'~'", ".lock", "''", "a" * 61, "CON", "aux.1"]
)
def test_a_name_cannot_lead_elsewhere(name):
    with pytest.raises(InputError, match=r"^name names a folder"):
        load_config(SMOKE, [f"name={name}"])


def test_names(read):
    assert read("name: no\ndata: a.csv").name == "no"
    assert read("name: Zoe\u0308\ndata: a.csv").name == "Zo\xeb"
    assert read("name: हिंदी\ndata: a.csv").name == "हिंदी"
    assert read("name:\ndata: a.csv", "my run (1).yaml").name == "my run _1_"


@pytest.mark.parametrize(
    "content",
    [
        TEXT.encode("utf-8-sig"),
        TEXT.encode("utf-16"),
        TEXT.replace("\n", "\r\n"),
        TEXT.replace(" ", "\xa0"),
        f"---\n{TEXT}...\n",
    ],
    ids=["byte-order mark", "utf-16", "windows", "no-break spaces", "markers"],
)
def test_the_way_a_file_is_saved_changes_nothing(read, content):
    assert read(content) == load_config(SMOKE)


@pytest.mark.parametrize(
    ("text", "value"), [("1e-3", 0.001), ("pi/4", pi / 4), ("-3*pi/2", -1.5 * pi), ("1_000", 1000)]
)
def test_numbers(text, value):
    assert load_config(SMOKE, [f"data.law.delta={text}"]).data.law.delta == pytest.approx(value, rel=1e-15)


def test_a_data_file_is_found_beside_its_config_unless_an_override_names_it(read, tmp_path):
    assert read("data: a.csv").data.file == str(tmp_path / "a.csv")
    assert read("data: ~/a.csv").data.file == str(Path.home() / "a.csv")
    assert load_config(tmp_path / "config.yaml", ["data.file=b.csv"]).data.file == "b.csv"
