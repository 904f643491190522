"""Writing files so that none is ever seen half written."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from stablefit.errors import InputError, RunError

Writer = Callable[[IO[bytes]], object]

PARTIAL = ".partial"


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message."""
    try:
        yield
    except (NotADirectoryError, IsADirectoryError, FileExistsError, PermissionError) as error:
        raise InputError(f"cannot write to {folder}: {error.strerror}. Choose another place with --out") from None
    except OSError as error:
        raise RunError(
            f"cannot write to {folder}: {error.strerror or error}. Finished results are unharmed; "
            "make room on the disk and run the same command again"
        ) from None


def write_files(folder: Path, writers: Mapping[str, Writer]) -> None:
    """All are written in full before any takes its name. Of several, the last marks the set as whole."""
    partials = {name: folder / f".{name}.{os.getpid()}{PARTIAL}" for name in writers}
    with explained(folder):
        try:
            for name, write in writers.items():
                with partials[name].open("wb") as stream:
                    write(stream)
                    stream.flush()
                    os.fsync(stream.fileno())
            if len(writers) > 1:
                (folder / name).unlink(missing_ok=True)
            for name, partial in partials.items():
                partial.replace(folder / name)
        finally:
            for partial in partials.values():
                with suppress(OSError):
                    partial.unlink()


def write_file(path: Path, content: bytes) -> None:
    with explained(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_files(path.parent, {path.name: lambda stream: stream.write(content)})
