"""The text and tables that describe a fit in the terminal, at a Python prompt and in a notebook."""

from dataclasses import dataclass
from typing import Any

from stablefit.reporting.text.check_list import check_paragraph
from stablefit.reporting.text.derived_table import derived_remarks, derived_tables
from stablefit.reporting.text.estimate_tables import estimate_remarks, estimate_tables, model_table
from stablefit.reporting.text.headline import headline
from stablefit.reporting.text.wording import Table
from stablefit.store.results import Estimates


@dataclass(frozen=True)
class FitStatement:
    estimates: Estimates
    next_step: str | None = None
    """The full command to run next, if it is known. It replaces the last line of the check's verdict."""

    @property
    def heading(self) -> list[str]:
        return headline(self.estimates.summary)

    @property
    def tables(self) -> list[Table]:
        tables = derived_tables(self.estimates) + estimate_tables(self.estimates)
        if self.estimates.summary.models:
            tables.append(model_table(self.estimates.summary))
        return tables

    @property
    def paragraphs(self) -> list[list[str]]:
        remarks = [[remark] for remark in (*derived_remarks(self.estimates), *estimate_remarks(self.estimates))]
        return [*remarks, check_paragraph(self.estimates.summary.check, self.next_step)]

    @property
    def warnings(self) -> list[str]:
        """The fit's warnings, except those that the check's verdict already gives."""
        summary = self.estimates.summary
        return [warning for warning in self.estimates.warnings if not summary.check.has_said(warning)]

    def as_dict(self) -> dict[str, Any]:
        return self.estimates.summary.as_dict()
