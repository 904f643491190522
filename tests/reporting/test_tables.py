import csv
import io
import json
import shlex
import shutil
import subprocess

import pytest
from scipy import stats

from stablefit.config.yaml_file import BUNDLED
from stablefit.data.rates import exchange_rates
from stablefit.reporting.paper import catalogue
from stablefit.reporting.paper.catalogue import Catalogue
from stablefit.reporting.paper.figures import plan_figure
from stablefit.reporting.paper.tables import build_table
from stablefit.reporting.tables import formats
from stablefit.reporting.tables.entries import Cell, Row, Table, TableSection
from stablefit.store.format import read_estimates

AWKWARD = "=1+1 \\input{x} $_^~#%&|<b> λΣé中\n\x1b"


def stand_in(name):
    """A run that differs from this one only in its projections or its sampler."""
    if name.endswith(("_t5", "_t10", "_true")) or name == "bi_k3_t20":
        return f"{name[:5]}_t2"
    return name.removesuffix("_limit") if name.endswith("_limit") else None


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    """The committed runs of the paper, without the traces, which no table reads."""
    folder = tmp_path_factory.mktemp("results")
    unread = shutil.ignore_patterns("trace.csv", "draws.csv", "data.csv", "tables", "figures")
    shutil.copytree(catalogue.SHIPPED, folder / "paper", ignore=unread)
    return folder


@pytest.fixture
def fresh_results(tmp_path, shrink):
    """Every config of the tables, run now at a small size."""
    folder = tmp_path / "results"
    survey = Catalogue(folder)
    for number in range(1, 5):
        build_table(number, survey)
    twins = {name: twin for name in survey.missing if (twin := stand_in(name))}
    # With three masses, the exact density of every observation is an integral.
    shrink(["bi_k3_exact"], folder / "paper", "data.n=20")
    shrink([name for name in survey.missing if name not in (*twins, "bi_k3_exact")], folder / "paper")
    for name, twin in twins.items():
        shutil.copytree(folder / "paper" / twin, folder / "paper" / name)
    return folder


@pytest.fixture
def copy(results, tmp_path, monkeypatch):
    """A working folder with ./results/paper, and no shipped results behind it."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(catalogue, "SHIPPED", tmp_path / "shipped")
    return shutil.copytree(results, tmp_path / "results")


def cells(text):
    return list(csv.DictReader(io.StringIO(text)))


def flowing(text):
    return " ".join(text.split())


@pytest.mark.parametrize("runs", ["results", pytest.param("fresh_results", marks=pytest.mark.slow)])
def test_every_cell_is_its_runs_own_figure(runs, request, command):
    results = request.getfixturevalue(runs)
    status, out, _ = command("table", "--results", results, "--format", "csv")
    ours = [cell for cell in cells(out) if cell["run"] and cell["quantity"] != "epsilon"]
    assert status == 0 and len(ours) == 92 + 98 + 16 + 120
    saved = {name: read_estimates(results / "paper" / name) for name in {cell["run"] for cell in ours}}
    for cell in ours:
        estimates = saved[cell["run"]]
        row, is_point = estimates.mmse[cell["quantity"]], estimates.summary.diagnostics.ess is None
        expected = {
            "value": row.mean,
            "replicate_sd": row.mc_sd,
            "standard_error" if is_point else "posterior_sd": row.posterior_sd,
        }
        assert {key: float(cell[key] or "nan") for key in expected} == pytest.approx(expected, nan_ok=True)
        assert (cell["status"] == "converged") == estimates.summary.diagnostics.converged


def test_runs_stand_under_the_right_headings(tmp_path, command):
    found = cells(command("table", "--results", tmp_path, "--format", "csv")[1])
    runs = {(cell["panel"], cell["group"], cell["row"], cell["column"]): cell["run"] for cell in found}
    assert runs["Samplers and summaries", "β (true 0.9)", "ours, std", "S3"] == "uni_s3_std"
    assert runs["Samplers and summaries", "γ (true 10)", "ours", "Lombardi"] == "uni_lombardi"
    assert runs["S1 with P simulations for each particle", "α (true 1.7)", "ours", "P = 10"] == "uni_s1_p10"
    assert runs["k = 3 masses", "5 random projections", "ours", "w₃"] == "bi_k3_t5"
    assert runs["Samplers and summaries", "β (true 0.9)", "limit", "S4"] == "uni_s4_limit"
    assert runs["Likelihood-free", "β", "limit", "JPY"] == "fx_jpy_limit"
    assert runs["Maximum likelihood", "δ", "ours", "JPY"] == "fx_jpy_mle"


def test_every_config_of_the_paper_is_used(tmp_path):
    survey = Catalogue(tmp_path)
    for number in range(1, 5):
        build_table(number, survey)
        plan_figure(number, survey)
    names = {path.stem for path in BUNDLED.rglob("*.yaml")}
    assert set(survey.missing) == {name for name in names if name.startswith(("uni_", "bi_", "tri_", "fx_"))}


def test_sample_moments_agree_with_scipy(tmp_path, command):
    found = cells(command("table", 4, "--results", tmp_path, "--format", "csv")[1])
    ours = {c["quantity"]: c["value"] for c in found if (c["row"], c["column"], c["run"]) == ("ours", "JPY", "")}
    x = exchange_rates(["JPY"]).values[:, 0]
    expected = {"kurtosis": stats.kurtosis(x) + 3, "skewness": stats.skew(x), "sd": stats.tstd(x), "mean": x.mean()}
    assert {name: float(value) for name, value in ours.items()} == pytest.approx(expected)


def test_all_formats_are_written_without_gaps(copy, command):
    assert command("table", "--out", "out")[0] == 0
    files = {path.name: path.read_text(encoding="utf-8") for path in (copy.parent / "out").iterdir()}
    assert set(files) == {f"table{number}.{suffix}" for number in "1234" for suffix in ("txt", "md", "tex", "csv")}
    for name, text in files.items():
        assert "published" in text and "results/paper" in text and "?" not in text and "missing" not in text
        if name.endswith("txt"):
            assert max(map(len, text.splitlines())) <= 80
        if name.endswith("md"):
            grids = [block.splitlines() for block in text.split("\n\n") if block.startswith("|")]
            assert grids and all(len({line.count("|") for line in grid}) == 1 for grid in grids)


def test_the_two_spreads_and_a_failure_to_converge_are_marked(results):
    run = Catalogue(results).find("uni_s3")
    assert not run.converged
    assert Cell("alpha", 1.6543, 0.0312, 0.123, run_name="uni_s3", run=run).parts == ("1.65*", "(0.03)", "[0.12]")
    assert Cell("gamma", 0.0031234, 7.1e-6, 1.26e-4).parts == ("0.00312", "(7e-6)", "[1.3e-4]")


def test_columns_that_do_not_fit_go_into_a_second_block():
    row = Row("ours", [Cell("x", f"{column}" * 20) for column in range(6)])
    text = formats.as_text([Table(1, "Wide", [TableSection("Panel", list("abcdef"), {"": [row]})], [], [])])
    assert max(map(len, text.splitlines())) <= 80 and text.count("Panel") == 2
    assert all(text.count(cell.value) == 1 for cell in row.cells)


def test_a_users_run_takes_precedence(copy, shrink, command):
    shrink(["uni_s2"], copy, "seed=7")
    values = {(cell["run"], cell["quantity"]): cell for cell in cells(command("table", 1, "--format", "csv")[1])}
    assert float(values["uni_s2", "alpha"]["value"]) == read_estimates(copy / "uni_s2").mmse["alpha"].mean
    assert "Runs: uni_s2 from results; the rest from results/paper." in flowing(command("table", 1)[1])


def test_shipped_results_back_only_the_default_folder(copy, command):
    (copy / "paper").rename(catalogue.SHIPPED)
    assert "all from the results that ship with stablefit" in command("table", 3)[1]
    assert "stablefit run tri_k2 tri_k2_tuned" in command("table", 3, "--results", "results")[1]


def test_runs_of_another_design_and_damaged_ones_are_passed_over(copy, shrink, command):
    before = command("table", 1, "--format", "csv")[1]
    shutil.copytree(copy / "paper" / "tri_k2", copy / "uni_s1")
    shutil.copytree(copy / "paper" / "fx_usd", copy / "uni_s2")
    shrink(["uni_s3"], copy, "data.law.alpha=1.3")
    (shutil.copytree(copy / "paper" / "uni_s4", copy / "uni_s4") / "mmse.csv").write_text("parameter\n")
    summary = shutil.copytree(copy / "paper" / "uni_s5", copy / "uni_s5") / "summary.json"
    summary.write_text(json.dumps(json.loads(summary.read_text()) | {"diagnostics": None}))
    status, out, err = command("table", 1, "--format", "csv")
    assert (status, out) == (0, before)
    assert all(f"Passed over results/uni_s{number}: " in err for number in range(1, 6))


def test_gaps_name_the_command_that_fills_them(copy, shrink, command):
    for name in ("fx_jpy_mle", "fx_usd_mcculloch", "fx_aud_mle"):
        shutil.rmtree(copy / "paper" / name)
    shrink(["fx_aud_mle"], copy / "paper")
    elsewhere = copy.rename(copy.with_name("my results"))
    status, out, _ = command("table", 4, "--results", elsewhere.name)
    advice = shlex.split(out[out.index("stablefit run") :].replace("\\\n", ""))
    assert status == 0 and out.count(" ?") == 8
    assert advice == ["stablefit", "run", "fx_jpy_mle", "fx_usd_mcculloch", "--out", "my results"]

    status, out, err = command("table", 4, "--results", elsewhere.name, "--run", "--jobs", 1, "--format", "csv")
    assert status == 0 and {cell["status"] for cell in cells(out)} <= {"", "converged", "not converged"}
    changed = next(line for line in err.splitlines() if "other settings" in line)
    assert "fx_aud_mle" in changed and "fx_jpy_mle" not in changed


def test_run_never_overwrites_a_users_folder(copy, command):
    (copy / "paper" / "tri_k2").rename(copy / "fx_jpy_mle")
    shutil.rmtree(copy / "paper" / "fx_jpy_mle")
    status, out, _ = command("table", 4, "--run")
    assert status == 0 and "stablefit run fx_jpy_mle --force" in flowing(out.replace("\\\n", ""))
    assert read_estimates(copy / "fx_jpy_mle").summary.name == "tri_k2"


def test_a_folders_name_stays_text(copy, command):
    shutil.rmtree(copy / "paper" / "tri_k2")
    copy.rename(AWKWARD)
    text, markdown, latex, table = (
        command("table", 3, "--results", AWKWARD, "--format", form)[1] for form in formats.FORMATS
    )
    assert "\x1b" not in text + markdown + latex and r"\|\<b\>" in markdown
    assert latex.isascii() and r"\input" not in latex and r"$\lambda$$\Sigma$" in latex
    assert {cell["folder"] for cell in cells(table)} == {"", f"'{AWKWARD}/paper"}


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="pdflatex is not installed")
def test_latex_compiles_within_its_margins(copy, command):
    shutil.rmtree(copy / "paper" / "tri_k2")
    copy.rename(AWKWARD)
    (copy.parent / "tables.tex").write_text(command("table", "--results", AWKWARD, "--format", "latex")[1])
    done = subprocess.run(["pdflatex", "-halt-on-error", "-interaction=nonstopmode", "tables"], capture_output=True)
    assert done.returncode == 0 and b"Overfull" not in done.stdout, done.stdout[-2000:]


@pytest.mark.parametrize("arguments", [[5], ["--format", "html"], ["--results", "a_file"], ["--out", "a_file"]])
def test_bad_arguments_are_refused(arguments, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "a_file").touch()
    status, out, err = command("table", 3, *arguments)
    assert (status, out) == (2, "") and str(arguments[-1]) in err
