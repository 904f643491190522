"""stablefit scales"""

import csv
import sys
from typing import Any

from stablefit.api.options import ReadingOptions
from stablefit.cli import options
from stablefit.cli.newer_data import FitFolder, MoreNewer, Newer, current_results
from stablefit.cli.output import interruptible, print_warnings


@options.with_flags(ReadingOptions)
def scales(folder: FitFolder, more: MoreNewer = None, data: Newer = None, **reading: Any) -> None:
    """Each period's centre, scale and residual, from a fit, as CSV."""
    with interruptible(resumable=False):
        from stablefit.analysis.scales import decomposition
        from stablefit.data.table.names import spreadsheet_safe
        from stablefit.store.format import date_texts

        results = current_results(folder, data, more, reading)
        parts = decomposition(results.model, results.draws.rows, results.draws.weights, results.observations)
        numbers = range(parts.first_row + 1, parts.first_row + len(parts.values) + 1)
        times = numbers if parts.dates is None else date_texts(parts.dates).tolist()
        names = [spreadsheet_safe(name) for name in results.observations.columns]

        writer = csv.writer(sys.stdout, lineterminator="\n")
        writer.writerow(["row" if parts.dates is None else "date", "column", "value", "centre", "scale", "residual"])
        for time, *arrays in zip(times, parts.values, parts.centres, parts.scales, parts.residuals, strict=True):
            writer.writerows([time, *cells] for cells in zip(names, *(array.tolist() for array in arrays), strict=True))
    print_warnings(results.summary.update_warnings)
