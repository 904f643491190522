"""A plugin imports the modules beside it, and nothing else is imported from its folder."""

import hashlib
import importlib.util

from stablefit.summaries.plugin import Plugin

PLUGIN = "def answer():\n    import toad_helpers\n    return toad_helpers.VALUE\n"


def plugin_in(folder, value):
    (folder / "toad_package").mkdir(parents=True, exist_ok=True)
    (folder / "toad_package" / "constants.py").write_text(f"VALUE = {value}\n")
    (folder / "toad_helpers.py").write_text("from toad_package.constants import VALUE\n")
    (folder / "plugin.py").write_text(PLUGIN)
    return Plugin.read(folder / "plugin.py")


def test_two_plugins_each_get_their_own_modules_of_one_name(tmp_path):
    first, second = plugin_in(tmp_path / "a", 1), plugin_in(tmp_path / "b", 2)
    assert [plugin.function("answer")() for plugin in (first, second, first)] == [1, 2, 1]


def test_a_change_in_an_imported_module_makes_another_plugin(tmp_path):
    before = plugin_in(tmp_path, 1)
    assert before.function("answer")() == 1
    after = plugin_in(tmp_path, 20)
    assert after.function("answer")() == 20
    assert after.sha256 != before.sha256


def test_other_files_in_the_folder_are_neither_importable_nor_part_of_the_plugin(tmp_path):
    (tmp_path / "toad_script.py").write_text("raise SystemExit\n")
    plugin_in(tmp_path, 1).function("answer")()
    assert importlib.util.find_spec("toad_script") is None

    source = "import math\n"
    (tmp_path / "alone.py").write_text(source)
    assert Plugin.read(tmp_path / "alone.py").sha256 == hashlib.sha256(source.encode()).hexdigest()


def test_an_installed_module_comes_before_a_neighbour(tmp_path):
    (tmp_path / "colorsys.py").write_text("raise SystemExit\n")
    (tmp_path / "plugin.py").write_text("from colorsys import rgb_to_hsv\n")
    assert Plugin.read(tmp_path / "plugin.py").function("rgb_to_hsv")(1, 0, 0) == (0, 1, 1)
