"""A part: the rows and columns of a table that share one set of times.

Most tables are one part. A table in long format has one for each ticker, and one with several columns of dates has one
for each of those. Parts are later joined on their times, as separate files are.
"""

from dataclasses import dataclass, replace

from stablefit.data.table.cells import Kind
from stablefit.data.table.raw_table import RawTable
from stablefit.data.time.times import Times


@dataclass(frozen=True, eq=False)
class Part:
    table: RawTable
    kinds: list[Kind]
    """What each column holds. Those that belong to other parts are marked BLANK."""
    times: Times | None
    title: str
    """A ticker or a file's name, to tell this part's columns from those of the others."""
    decimal: str | None = None
    """The decimal mark, if the user or the rest of the file has settled it."""
    pattern: "Part | None" = None
    """Another part of the same table. This one takes its default columns, so that all tickers give the same."""

    @property
    def is_dated(self) -> bool:
        return self.times is not None and not self.times.is_elapsed

    def with_remark(self, remark: str) -> "Part":
        return replace(self, table=replace(self.table, remarks=(*self.table.remarks, remark)))
