"""The kinds of output folder: which files each holds, and how those are told apart from a user's own files."""

import json
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from stablefit.data.saved_copy import DATA_FILE, hash_of
from stablefit.errors import InputError
from stablefit.store.format import (
    CONFIG_FILE,
    CONFIG_HEADER,
    FILES,
    REPORT_PAGE,
    SUMMARY_FILE,
    TRACE_PLOT,
    NewerFormatError,
    read_data,
    read_summary,
)
from stablefit.store.swap import current

# A signature is text that marks a file as stablefit's. It must appear within this many bytes of the file's start.
_SIGNED_BYTES = 4096
_CONFIG_SIGNATURE = CONFIG_HEADER.partition(",")[0]
PLOT_SIGNATURE = "Matplotlib"
PAGE_SIGNATURE = 'name="generator" content="stablefit"'


@dataclass(frozen=True)
class FolderKind:
    """The files of one kind of output."""

    files: tuple[str, ...]
    """The files that every such folder has, including the marker. The marker lists any others under "files"."""
    marker: str
    """The name of a JSON file with the key "identity". It is written last, so its presence means all is there."""
    derived: Mapping[str, str] = field(default_factory=dict)
    """Optional files made later from the results, such as plots, each with its signature."""

    def saved_identity(self, folder: Path) -> str | None:
        return self._read_marker(folder).get("identity")

    def held_files(self, folder: Path) -> list[str]:
        """The names of the saved result's files, which a new result replaces or removes."""
        if not (folder / self.marker).exists():
            return []
        derived = [name for name, signature in self.derived.items() if _is_signed(folder / name, signature)]
        return [*self.files, *self._extra_files(folder), *derived]

    def refuse_damage(self, folder: Path) -> None:
        """Raise an error that explains why the marker has no readable identity. By default, do nothing."""

    def refuse_strangers(self, folder: Path, names: Iterable[str], *, force: bool, has_checkpoints: bool) -> None:
        """Raise if any of `names` is a file that stablefit did not write. Not even `force` overwrites those."""
        ours = self._own_files(folder, has_checkpoints)
        for name in names:
            if name not in ours and os.path.lexists(folder / name):
                raise InputError(
                    f"{folder} holds a {name} that stablefit did not write; choose another folder with --out"
                )

    def _own_files(self, folder: Path, has_checkpoints: bool) -> list[str]:
        return self.held_files(folder) if self.saved_identity(folder) else []

    def _extra_files(self, folder: Path) -> list[str]:
        """The extra files that the marker lists. It is untrusted, so only regular files in this folder count."""
        listed = self._read_marker(folder).get("files")
        if not isinstance(listed, list):
            return []
        return [path.name for path in folder.iterdir() if path.name in listed and path.is_file()]

    def _read_marker(self, folder: Path) -> dict[str, Any]:
        try:
            content = json.loads(current(folder / self.marker).read_bytes())
        except (FileNotFoundError, NotADirectoryError, IsADirectoryError, ValueError, RecursionError):
            return {}
        return content if isinstance(content, dict) else {}


class _ResultsKind(FolderKind):
    """A fit's folder. Its config has a signature, so its files are recognised even without a valid summary."""

    def saved_identity(self, folder: Path) -> str | None:
        try:
            read_summary(folder)
        except NewerFormatError:
            raise
        except InputError:
            return None
        return super().saved_identity(folder)

    def refuse_damage(self, folder: Path) -> None:
        read_summary(folder)

    def refuse_strangers(self, folder: Path, names: Iterable[str], *, force: bool, has_checkpoints: bool) -> None:
        super().refuse_strangers(folder, names, force=force, has_checkpoints=has_checkpoints)
        if force and (folder / DATA_FILE).exists() and self.saved_identity(folder) and not self._has_its_data(folder):
            raise InputError(
                f"{folder / DATA_FILE} has changed since stablefit wrote it, so --force will not replace it; "
                "move it away, or choose another folder with --out"
            )

    def _own_files(self, folder: Path, has_checkpoints: bool) -> list[str]:
        # A user may copy a saved config and put their own data beside it. So the files count as stablefit's only if
        # there are also other results or checkpoints.
        has_results = any(os.path.lexists(folder / name) for name in set(self.files) - {CONFIG_FILE, DATA_FILE})
        if (has_results or has_checkpoints) and _is_signed(folder / CONFIG_FILE, _CONFIG_SIGNATURE):
            return [*self.files, *self._extra_files(folder)]
        return []

    def _has_its_data(self, folder: Path) -> bool:
        try:
            return hash_of(read_data(folder)) == self._read_marker(folder)["data"].get("sha256")
        except InputError:
            return False


RESULTS = _ResultsKind(FILES, SUMMARY_FILE, {TRACE_PLOT: PLOT_SIGNATURE, REPORT_PAGE: PAGE_SIGNATURE})


def _is_signed(path: Path, signature: str) -> bool:
    if not path.is_file():
        return False
    with path.open("rb") as stream:
        return signature.encode() in stream.read(_SIGNED_BYTES)
