"""The marker files that identify each kind of output folder: a fit, a study or a backtest."""

import os
from pathlib import Path

from stablefit.errors import InputError

SUMMARY_FILE = "summary.json"
STUDY_FILE = "study.json"
BACKTEST_FILE = "backtest.json"

_HELD = {SUMMARY_FILE: "a single fit", STUDY_FILE: "a study", BACKTEST_FILE: "a backtest"}


def other_kind(folder: Path, marker: str | None) -> str | None:
    """What the folder holds, such as "a study", if it has any marker other than `marker`. Otherwise None."""
    return next((held for name, held in _HELD.items() if name != marker and os.path.lexists(folder / name)), None)


def refuse_other_kind(folder: Path, marker: str | None) -> None:
    """Refuse a folder of another kind, even with --force: its files would not be replaced, and would still be read."""
    if held := other_kind(folder, marker):
        raise InputError(f"{folder} holds {held}; choose another name or --out, or delete that folder")
