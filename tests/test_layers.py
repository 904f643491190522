import ast
import subprocess
import sys
from functools import cache
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import stablefit
from stablefit.methods.table import method_names
from stablefit.models.base import Model
from stablefit.models.families import FAMILIES, family_names

LAYERS = [
    "version",
    "errors",
    "arrays",
    "compiled",
    "laws",
    "samplers",
    "data",
    "summaries",
    "models",
    "methods",
    "analysis",
    "config",
    "store",
    "parallel",
    "engine",
    "reporting",
    "studies",
    "backtests",
    "api",
    "cli",
]
PACKAGE = Path(stablefit.__file__).parent


@cache
def parsed(path):
    return ast.parse(path.read_text(encoding="utf-8"))


def imported_layers(path):
    modules = (node.module or "" for node in ast.walk(parsed(path)) if isinstance(node, ast.ImportFrom))
    return {module.split(".")[1] for module in modules if module.startswith("stablefit.")}


def test_imports_run_one_way():
    for rank, layer in enumerate(LAYERS):
        for path in (PACKAGE / layer).rglob("*.py"):
            assert imported_layers(path) <= set(LAYERS[: rank + 1]), path


def import_graph(package):
    """Each module with those that it imports, counting imports inside functions and those made only for types."""
    paths = {".".join(path.relative_to(package.parent).with_suffix("").parts): path for path in package.rglob("*.py")}
    graph = {}
    for module, path in paths.items():
        named = set()
        for node in ast.walk(parsed(path)):
            if isinstance(node, ast.ImportFrom):
                named |= {node.module, *(f"{node.module}.{alias.name}" for alias in node.names)}
            elif isinstance(node, ast.Import):
                named |= {alias.name for alias in node.names}
        graph[module] = named & paths.keys()
    return graph


def test_no_files_import_each_other_in_a_circle():
    assert len(list(TopologicalSorter(import_graph(PACKAGE)).static_order())) > 100


def test_a_circle_is_found_even_inside_a_function(tmp_path):
    package = tmp_path / "toy"
    package.mkdir()
    (package / "a.py").write_text("from toy.b import f")
    (package / "b.py").write_text("def f():\n    from toy import a")
    with pytest.raises(CycleError):
        TopologicalSorter(import_graph(package)).prepare()


def test_no_folder_is_crowded():
    for marker in PACKAGE.rglob("__init__.py"):
        assert len(set(marker.parent.glob("*.py")) - {marker}) <= 22, marker.parent


def test_the_sampler_knows_nothing_of_stable_laws():
    imported = set().union(*map(imported_layers, (PACKAGE / "samplers").rglob("*.py")))
    assert imported <= {"errors", "arrays", "compiled", "samplers"}


def test_help_needs_no_numpy():
    script = "import sys, stablefit.cli.main; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", script], check=False).returncode == 0


def decisions(tree):
    """The strings that are compared, and the classes that are tested for."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Compare | ast.MatchValue):
            yield from (part.value for part in ast.walk(node) if isinstance(part, ast.Constant))
        if isinstance(node, ast.Call) and getattr(node.func, "id", "") in ("isinstance", "issubclass"):
            yield from (part.id for part in ast.walk(node.args[1]) if isinstance(part, ast.Name))


def test_the_scan_sees_names_and_classes():
    source = "if method in ('mle', 'grid') or isinstance(model, SpectralModel | EllipticalModel): pass"
    assert set(decisions(ast.parse(source))) == {"mle", "grid", "SpectralModel", "EllipticalModel"}


def test_nothing_branches_on_a_method_or_a_family():
    classes = {kind.__name__ for family in FAMILIES for kind in family.__mro__ if issubclass(kind, Model)}
    forbidden = {*family_names(), *method_names(), *classes} - {"buckle"}  # which is a parameterization too
    for path in PACKAGE.rglob("*.py"):
        assert not forbidden & set(decisions(parsed(path))), path
