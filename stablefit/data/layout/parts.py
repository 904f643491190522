"""A part of a table that has one set of times. Most tables have just one."""

from dataclasses import dataclass, replace

from stablefit.data.table.cells import Kind
from stablefit.data.table.raw_table import RawTable
from stablefit.data.time.times import Times


@dataclass(frozen=True, eq=False)
class Part:
    table: RawTable
    kinds: list[Kind]
    """Blank for the columns that belong to other parts."""
    times: Times | None
    title: str
    """A ticker or a file's name, to tell this part's columns from those of the others."""
    decimal: str | None = None
    """The decimal mark, if the user or the rest of the file has settled it."""
    pattern: "Part | None" = None
    """A part with the same columns, whose choice among them this one follows."""

    @property
    def is_dated(self) -> bool:
        return self.times is not None and not self.times.is_elapsed

    def with_remark(self, remark: str) -> "Part":
        return replace(self, table=replace(self.table, remarks=(*self.table.remarks, remark)))
