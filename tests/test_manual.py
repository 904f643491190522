"""The manual's links, and the comparison that keeps its outputs true."""

import re
from pathlib import Path

import pytest

from scripts.run_manual import difference, faults

ROOT = Path(__file__).parents[1]
README = ROOT / "README.md"
PAGES = sorted((ROOT / "docs").glob("*.md"))
SHOWN = """Converged: reached the posterior; ESS 1,662

parameter   mean     sd   2.5%  97.5%
alpha      1.755  0.052  1.646  1.851
beta       -0.72   0.13  -0.93  -0.44

The value at risk is 0.0208 on 2007-11-30.
"""


def links(page):
    return re.findall(r"\]\((?!http)([^)#\s]*)#?([^)\s]*)", page.read_text(encoding="utf-8"))


def anchors(page):
    headings = re.findall(r"^#+ (.*)", page.read_text(encoding="utf-8"), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


@pytest.mark.parametrize("page", [README, *PAGES], ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for path, anchor in links(page):
        target = page.parent / path if path else page
        assert target.exists()
        assert not anchor or anchor in anchors(target)


def test_the_readme_names_every_page():
    assert {ROOT / path for path, _ in links(README)} >= set(PAGES)


@pytest.mark.parametrize(
    ("old", "new"), [("1.755", "1.762"), ("1,662", "987"), ("0.0208", "0.0214"), (" on ", "\non ")]
)
def test_monte_carlo_error_is_no_difference(old, new):
    assert difference(SHOWN, SHOWN.replace(old, new)) is None


@pytest.mark.parametrize(
    ("old", "new"),
    [
        ("1.755", "1.81"),
        ("1.851", "1.951"),
        ("-0.72", "0.72"),
        ("0.13", "0.26"),
        ("0.0208", "0.0104"),
        ("Converged", "NOT converged"),
        ("11-30", "11-29"),
        ("30.\n", "30.\nTry --ar 1."),
    ],
)
def test_another_result_is_a_difference(old, new):
    assert difference(SHOWN, SHOWN.replace(old, new))


def test_a_median_may_move_within_its_interval():
    table = "quantity   median  95% interval\nhalf_life    {}   2.6 to {}\n".format
    assert difference(table(13.4, 54.6), table(16.0, 70.0)) is None
    assert difference(table(13.4, 54.6), table(40.0, 54.6))


def test_a_page_is_run_and_compared(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    text = "```python\nx = 10\n```\n```python\nprint(x, 'left', sep='\\n')\n```\n```text\n{}\n...\n```\n"
    page.write_text(text.format(10))
    assert not list(faults(page))
    page.write_text(text.format(20))
    assert list(faults(page))


def test_a_failing_command_stops_the_run_unless_its_block_is_marked(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    page = tmp_path / "page.md"
    page.write_text("<!-- not run: it needs a cluster -->\n```sh\nexit 3\n```\n")
    assert not list(faults(page))
    page.write_text("```sh\nexit 3\n```\n")
    with pytest.raises(SystemExit, match="status 3"):
        list(faults(page))
