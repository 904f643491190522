"""Lets Matplotlib be imported when MPLBACKEND names a back end that is not installed, as can happen in a notebook."""

import os
import sys
from contextlib import suppress

_VARIABLE = "MPLBACKEND"


def tolerate_missing_backend() -> None:
    """Import Matplotlib with MPLBACKEND hidden, then restore the user's back end if it is valid.

    Call this before anything else imports Matplotlib. The figures made here need no back end.
    """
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
