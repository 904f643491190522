"""The two failures that get a message instead of a traceback, and phrases for their messages."""

from collections.abc import Iterable
from typing import Any


class InputError(ValueError):
    """A mistake in the user's data, config or arguments. The message gives the cause and the remedy."""


class RunError(RuntimeError):
    """A failure of the machine or the method, such as a full disk or a dead worker."""


def shown(value: Any) -> str:
    """A user's value, short enough for a message."""
    text = repr(value)
    return text if len(text) <= 60 else f"{text[:57]}..."


def nearest(name: str, valid: Iterable[str]) -> str:
    """The remedy for a name that is not among the valid ones."""
    from difflib import get_close_matches

    names = list(valid)
    close = get_close_matches(name[:100], names, n=1)
    return f"did you mean {close[0]}?" if close else f"choose from {', '.join(names)}"
