import ast
import subprocess
import sys
from pathlib import Path

import stablefit

LAYERS = [
    "version",
    "errors",
    "arrays",
    "laws",
    "samplers",
    "data",
    "summaries",
    "models",
    "methods",
    "analysis",
    "config",
    "store",
    "engine",
    "reporting",
    "api",
    "cli",
]
PACKAGE = Path(stablefit.__file__).parent


def imported_layers(path):
    modules = (node.module or "" for node in ast.walk(ast.parse(path.read_text())) if isinstance(node, ast.ImportFrom))
    return {module.split(".")[1] for module in modules if module.startswith("stablefit.")}


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            assert imported_layers(path) <= set(LAYERS[: rank + 1]), path


def test_the_sampler_knows_nothing_of_stable_laws():
    assert set().union(*map(imported_layers, (PACKAGE / "samplers").glob("*.py"))) == {"errors", "arrays", "samplers"}


def test_help_needs_no_numpy():
    script = "import sys, stablefit.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0
