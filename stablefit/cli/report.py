"""stablefit report"""

from pathlib import Path
from typing import Annotated

import typer

from stablefit.cli.output import interruptible


def report(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="A results folder, from fit --out or run.")],
) -> None:
    """Write DIR/report.html, a page of estimates, checks and plots."""
    with interruptible(resumable=False):
        from stablefit.reporting.page.report import write_report
        from stablefit.store.format import REPORT_PAGE, read_results

        print(write_report(read_results(folder), folder / REPORT_PAGE))
