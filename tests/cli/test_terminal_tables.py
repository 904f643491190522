"""Tables in a terminal: they fit its width, lose no figure, and show a user's text as it is."""

import io
import re
import sys

import pytest
from rich.cells import cell_len

from stablefit.cli.output import print_table

HOSTILE = ["[bold red]x[/]", "[/oops]", ":smile:", "年収"]
ROWS = [["name", *HOSTILE], ["a label that is rather long", "1.25", "-22.5", "333.125", "4e-07"]]


class Terminal(io.StringIO):
    def isatty(self):
        return True


def shown(monkeypatch, stream, rows, width=80):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setenv("COLUMNS", str(width))
    monkeypatch.setattr(sys, "stdout", stream)
    print_table(rows)
    return stream.getvalue()


@pytest.mark.parametrize("width", [24, 40, 120])
def test_a_table_fits_the_terminal_with_every_cell_whole(monkeypatch, width):
    text = re.sub(r"\x1b\[\d+m", "", shown(monkeypatch, Terminal(), ROWS, width))
    assert "─" in text and max(map(cell_len, text.splitlines())) <= width
    assert all(text.count(cell) == 1 for row in ROWS for cell in row[1:])


def test_a_users_control_codes_do_not_reach_the_terminal(monkeypatch):
    text = shown(monkeypatch, Terminal(), [["name", "\x1b[2Jx"], ["a", "1"]])
    assert "\x1b[2J" not in text and "<U+001B>[2Jx" in text


def test_a_pipe_gets_plain_text_whatever_the_environment_asks(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    assert shown(monkeypatch, io.StringIO(), [["name", "[b]"], ["a", "1"]], width=5) == "name  [b]\na       1\n"
