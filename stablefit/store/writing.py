"""Writing files so that none is ever seen half written."""

import errno
import os
import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from stablefit.errors import InputError, RunError

Writer = Callable[[IO[bytes]], object]

PARTIAL = ".partial"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_WRONG_PLACE = (
    errno.EACCES,
    errno.EEXIST,
    errno.EISDIR,
    errno.ELOOP,
    errno.ENAMETOOLONG,
    errno.ENOENT,
    errno.ENOTDIR,
    errno.EPERM,
    errno.EROFS,
)


@contextmanager
def explained(folder: Path) -> Iterator[None]:
    """Turns the system's refusal to write into a message."""
    try:
        yield
    except OSError as error:
        cause = f"cannot write to {folder}: {error.strerror or error}"
        if error.errno in _WRONG_PLACE:
            raise InputError(f"{cause}. Choose another place with --out") from None
        remedy = "make room on the disk" if error.errno in _NO_ROOM else "check the disk"
        raise RunError(f"{cause}. Finished results are unharmed; {remedy} and run the same command again") from None


def write_files(folder: Path, writers: Mapping[str, Writer], outdated: Iterable[str] = ()) -> None:
    """All are written in full before any takes its name. Of several, the last marks the set as whole.

    The `outdated` files go with the set that is replaced.
    """
    partials = {name: folder / f".{name}.{os.getpid()}{PARTIAL}" for name in writers}
    *others, marker = writers
    with explained(folder):
        try:
            for name, write in writers.items():
                with partials[name].open("wb") as stream:
                    write(stream)
                    stream.flush()
                    os.fsync(stream.fileno())
            for name in [*outdated, marker] if others else outdated:
                (folder / name).unlink(missing_ok=True)
            for name, partial in partials.items():
                partial.replace(folder / name)
        finally:
            for partial in partials.values():
                with suppress(OSError):
                    partial.unlink()


def abandoned_partials(folder: Path) -> list[Path]:
    """What `write_files` leaves when its process is killed."""
    return [path for path in folder.glob(f".*{PARTIAL}") if re.fullmatch(r"\..+\.\w+\.\d+", path.stem)]


def write_file(path: Path, content: bytes) -> None:
    with explained(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_files(path.parent, {path.name: lambda stream: stream.write(content)})
