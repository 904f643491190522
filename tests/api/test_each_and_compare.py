import csv
import io
import shutil
import subprocess

import numpy as np
import pandas as pd
import pytest

import stablefit
from stablefit import InputError

NAMES = ["light", "=heavy|$x^$/..", "CON"]


@pytest.fixture(scope="module")
def frame():
    laws = [stablefit.Stable(1.8, 0.5), stablefit.Stable(1.2, -0.5, 3), stablefit.Stable(1.5)]
    values = pd.DataFrame(
        {name: law.sample(80, seed) for seed, (name, law) in enumerate(zip(NAMES, laws, strict=True))}
    )
    values.loc[:9, "CON"] = np.nan
    return values


@pytest.fixture(scope="module")
def folder(frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("each")
    frame.to_csv(folder / "data.csv", index=False)
    return folder


@pytest.fixture(scope="module")
def config(folder):
    return {"name": "all", "each": True, "data": folder / "data.csv", "model": {"priors": {"delta": 0}}}


@pytest.fixture(scope="module")
def fits(config, folder):
    return stablefit.run(config, folder, jobs=1)


def test_each_column_has_the_fit_that_it_gets_alone(frame, fits):
    assert list(fits) == NAMES
    alone = stablefit.fit(frame[["CON"]], fix={"delta": 0})
    assert fits["CON"].summary()["n"] == 70
    assert fits["CON"].summary()["parameters"] == alone.summary()["parameters"]
    assert np.array_equal(fits["CON"].draws["alpha"], alone.draws["alpha"])
    assert (
        fits.table.query("parameter == 'alpha'")["mean"].tolist()[-1] == alone.summary()["parameters"]["alpha"]["mean"]
    )


def test_each_column_gets_a_results_folder_that_stays_inside(fits, config, folder):
    inner = sorted(path.name for path in (folder / "all").iterdir())
    assert inner == ["_CON", "heavy__x___", "light"]
    assert stablefit.load(folder / "all" / "light").summary() == fits["light"].summary()
    assert stablefit.run(config, folder, jobs=1).summary() == fits.summary()


def test_a_column_that_fails_is_named_and_the_rest_are_fitted(frame, tmp_path):
    frame.assign(light=frame.light * 1e200).to_csv(tmp_path / "data.csv", index=False)
    fits = stablefit.run({"each": True, "method": "mcculloch", "data": tmp_path / "data.csv"}, jobs=1)
    assert list(fits) == NAMES[1:] and "rescale" in fits.summary()["light"]["error"]
    assert "light could not be fitted" in repr(fits)


def test_the_table_holds_each_fits_own_figures(fits, folder):
    cells = list(csv.DictReader(io.StringIO(stablefit.compare(folder / "all").render("csv"))))
    (cell,) = (one for one in cells if (one["column"], one["quantity"]) == ("light", "beta"))
    beta = fits["light"].summary()["parameters"]["beta"]
    assert (float(cell["value"]), float(cell["posterior_sd"])) == (beta["mean"], beta["sd"])
    assert "not all to the same data" in repr(stablefit.compare(*fits.values()))


def test_a_columns_name_stays_text_in_every_format(fits):
    assert r"=heavy\|\$x^\$" in fits.render("markdown")
    assert r"=heavy\textbar{}\$x\textasciicircum{}\$" in fits.render("latex")
    assert ",'=heavy" in fits.render("csv")


def test_many_columns_fit_the_page(fits, tmp_path):
    wide = stablefit.compare({f"a long heading {number}": fits["light"] for number in range(20)})
    assert max(map(len, wide.render().splitlines())) <= 80
    assert wide.render("latex").count(r"\begin{longtable}") == 4
    if shutil.which("pdflatex"):
        (tmp_path / "wide.tex").write_text(wide.render("latex"))
        done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "wide"], capture_output=True, cwd=tmp_path)
        assert done.returncode == 0 and b"Overfull" not in done.stdout


def test_what_holds_no_results_is_refused(tmp_path):
    for nothing in ([], [tmp_path], [tmp_path / "absent"], [3]):
        with pytest.raises(InputError, match=r"compare|holds no results"):
            stablefit.compare(*nothing)
