"""Prints pip constraints that hold each dependency of the package, and of its extras for users, at its floor."""

import re
import tomllib
from pathlib import Path

EXTRAS = ("cluster", "arviz", "parquet")

project = tomllib.loads((Path(__file__).parents[1] / "pyproject.toml").read_text())["project"]
requirements = list(project["dependencies"])
for extra in EXTRAS:
    requirements += project["optional-dependencies"][extra]
for requirement in requirements:
    # A constraint may name no extra.
    print(re.sub(r"\[.*\]", "", requirement).replace(">=", "=="))
