"""Results on stdout; notes and warnings on stderr."""

import sys
import textwrap
from collections.abc import Iterable, Iterator
from contextlib import contextmanager

from stablefit.errors import RunError

_PARAGRAPH_WIDTH = 80


def print_note(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


def print_warnings(warnings: Iterable[str]) -> None:
    sys.stdout.flush()
    for text in warnings:
        print_note(f"warning: {text}")


def print_paragraph(sentences: Iterable[str]) -> None:
    print("\n" + textwrap.fill(" ".join(sentences), _PARAGRAPH_WIDTH))


@contextmanager
def interruptible(resumable: bool) -> Iterator[None]:
    try:
        yield
    except KeyboardInterrupt:
        kept = "Finished work is kept; run the same command again to go on" if resumable else "Nothing was written"
        raise RunError(f"interrupted. {kept}") from None
