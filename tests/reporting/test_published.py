"""The published cells of the built tables, against the paper's source."""

import re

import pytest

from stablefit.reporting.paper import published
from stablefit.reporting.paper.catalogue import Catalogue
from stablefit.reporting.paper.tables import build_table

FIGURE = re.compile(r"(-?[\d.]+(?:e-\d)?)(?:\(([\d.e-]+)\))?")


@pytest.fixture(scope="module")
def source(reference_data):
    path = reference_data.parent / "paper.tex"
    if not path.exists():
        pytest.skip("paper.tex does not lie beside the reference data")
    return path.read_text()


def printed_rows(source, number):
    """Each row's figures, without its first cell and without the rows of true values."""
    table = re.findall(r"\\begin\{table\}(.*?)\\end\{tabular\}", source, re.DOTALL)[number - 1]
    for line in table.split(r"\\"):
        cells = [FIGURE.fullmatch(re.sub(r"[\s{}]", "", cell)) for cell in line.split("&")[1:]]
        if any(cells) and "True" not in line:
            yield [cell.groups() for cell in cells if cell]


def shown_rows(number, folder):
    for panel in build_table(number, Catalogue(folder)).panels:
        for row in (row for rows in panel.groups.values() for row in rows if row.label == "published"):
            yield [(cell.value, cell.replicate_sd or cell.standard_error) for cell in row.cells if cell.value]


@pytest.mark.parametrize(("number", "cells"), [(1, 28), (2, 70), (3, 8), (4, 80)])
def test_every_published_cell_is_the_papers(source, tmp_path, number, cells):
    printed = list(printed_rows(source, number))
    if number == 2:
        # The paper alternates k = 2 and k = 3.
        printed = printed[::2] + printed[1::2]
    assert sum(map(len, printed)) == cells
    assert list(shown_rows(number, tmp_path)) == printed


def test_the_published_masses_are_the_papers(source):
    sentence = "{}, {} and {}, with respective weights {}, {} and {}."
    assert sentence.format(*published.FIGURE_4, *published.FIGURE_4.values()) in source
