"""Folder names that Windows forbids. They are refused on every system, so that results can be copied anywhere."""

_PORTS = [f"{port}{digit}" for port in ("COM", "LPT") for digit in "0123456789¹²³"]
_DEVICES = {"CON", "CONIN$", "CONOUT$", "PRN", "AUX", "NUL", *_PORTS}


def is_reserved_on_windows(name: str) -> bool:
    """A device's name, in any case and with any extension, or a name whose last character Windows drops.

    >>> [is_reserved_on_windows(name) for name in ("CON", "aux.1", "run.", "console")]
    [True, True, True, False]
    """
    stem = name.partition(".")[0].rstrip(" ")
    return stem.upper() in _DEVICES or name.endswith((".", " "))
