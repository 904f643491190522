"""The command that repeats a fit with the flags that its check recommends."""

import shlex
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from stablefit.api.options import DATA, FitOptions, declared

# The flags that carry over, besides those that choose the data. A method or a prior may not suit the new model.
_KEPT = ("tails", "volatility", "ar", "regressor", "family", "masses", "seed")
# A new family, or a fit of each column alone, makes these obsolete.
_OF_THE_FAMILY = ("--family", "--masses")


def next_step(files: Sequence[str], flags: Mapping[str, Any], changes: Sequence[str], out: Path | None) -> str:
    """The text that suggests the next command.

    `flags` are this fit's, by keyword. `changes` are the check's recommended words, such as ["--tails", "tempered"].
    """
    replaced = {word for word in changes if word.startswith("--")}
    if replaced & {"--family", "--each"}:
        replaced.update(_OF_THE_FAMILY)
    words = ["stablefit", "fit", *files]
    left_out = []
    for entry in declared(FitOptions):
        value = flags.get(entry.name)
        if value in (None, entry.option.default) or entry.flag in replaced:
            continue
        if entry.option.group != DATA and entry.name not in _KEPT:
            left_out.append(entry.flag)
            continue
        for item in map(str, value if isinstance(value, list) else [value]):
            words += [f"{entry.flag}={item}"] if item.startswith("-") else [entry.flag, item]
    words += changes
    if out is not None:
        words += ["--out", _unused_folder(out)]
    without = f" (without {' and '.join(left_out)}, which may not suit the new model)" if left_out else ""
    return f"Next, run{without}:\n    {shlex.join(words)}"


def _unused_folder(out: Path) -> str:
    """A folder name that is not in use, such as my-fit-2, so that the command overwrites no results."""
    stem = str(out if out.name not in ("", "..") else out.resolve())
    number = 2
    while Path(f"{stem}-{number}").exists():
        number += 1
    return f"{stem}-{number}"
