"""Writes files so that none is ever seen half written, and explains a failure to write.

The content goes to a hidden draft beside the file, named `.NAME.PID.partial`. Renaming the draft then replaces the file
in one step.
"""

import errno
import os
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import IO

from stablefit.errors import InputError, RunError

Writer = Callable[[IO[bytes]], object]
"""A function that writes a file's content to an open stream."""

_PARTIAL = ".partial"

_NO_ROOM = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
# These mean that the user chose a path which cannot be written, so trying it again would not help.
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
    """Turn an `OSError` from writing into an error that names the cause and a remedy."""
    try:
        yield
    except OSError as error:
        cause = f"cannot write to {folder}: {error.strerror or error}"
        if error.errno in _WRONG_PLACE:
            raise InputError(f"{cause}. Choose another place with --out") from None
        remedy = "make room on the disk" if error.errno in _NO_ROOM else "check the disk"
        raise RunError(f"{cause}. Finished results are unharmed; {remedy} and run the same command again") from None


def write_file(path: Path, content: bytes) -> None:
    """Like `write_whole`, for content that is already in memory. It also creates any missing folders."""
    with explained(path.parent):
        path.parent.mkdir(parents=True, exist_ok=True)
    write_whole(path, lambda stream: stream.write(content))


def write_whole(path: Path, write: Writer, *, durable: bool = True) -> None:
    """Write a draft, then rename it to `path`. With `durable`, it is first flushed so as to survive a power cut."""
    with explained(path.parent), drafted(path, write, durable=durable) as draft:
        draft.replace(path)


@contextmanager
def drafted(path: Path, write: Writer, *, durable: bool = True) -> Iterator[Path]:
    """Yield a fully written hidden file beside `path`. It is removed on exit, unless it has been renamed."""
    draft = path.with_name(f".{path.name}.{os.getpid()}{_PARTIAL}")
    try:
        with draft.open("wb") as stream:
            write(stream)
            if durable:
                stream.flush()
                os.fsync(stream.fileno())
        yield draft
    finally:
        with suppress(OSError):
            draft.unlink()


def abandoned_partials(folder: Path) -> list[Path]:
    """The temporary files that `drafted` leaves behind when its process is killed."""
    # The pattern is .STEM.EXTENSION.PID, so that a user's own hidden file is not mistaken for a draft.
    return [path for path in folder.glob(f".*{_PARTIAL}") if re.fullmatch(r"\..+\.\w+\.\d+", path.stem)]
