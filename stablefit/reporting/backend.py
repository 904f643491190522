"""Matplotlib refuses to be imported if MPLBACKEND names a back end that it lacks, as a notebook's may."""

import os
import sys
from contextlib import suppress

_VARIABLE = "MPLBACKEND"


def tolerate_missing_backend() -> None:
    """Call it before Matplotlib is imported. Our figures need no back end; the user keeps theirs if it exists."""
    backend = os.environ.get(_VARIABLE)
    if not backend or "matplotlib" in sys.modules:
        return
    del os.environ[_VARIABLE]
    try:
        import matplotlib
    finally:
        os.environ[_VARIABLE] = backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = backend
