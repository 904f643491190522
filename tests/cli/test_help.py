import shlex

import pytest
from typer.main import get_command
from typer.testing import CliRunner

from stablefit.cli.help import EXAMPLES
from stablefit.cli.main import app
from stablefit.methods.table import method_names

COMMANDS = get_command(app).commands


@pytest.mark.parametrize("name", COMMANDS)
def test_each_command_shows_examples_that_it_accepts(name):
    printed = CliRunner().invoke(app, [name, "--help"]).output
    for example in EXAMPLES[name]:
        program, command, *arguments = shlex.split(example)
        assert (program, command) == ("stablefit", name) and example in printed
        COMMANDS[name].make_context(name, arguments)


def test_fit_groups_its_options_and_names_every_method():
    printed = CliRunner().invoke(app, ["fit", "--help"]).output
    assert printed.index("Data:") < printed.index("--where") < printed.index("Model:") < printed.index("--tails")
    assert all(name in printed for name in method_names())
