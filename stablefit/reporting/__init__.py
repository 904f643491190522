"""Tables, figures and the HTML report."""

from stablefit.reporting.backend import tolerate_missing_backend

tolerate_missing_backend()
