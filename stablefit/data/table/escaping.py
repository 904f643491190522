"""Column names in the CSV files that stablefit writes."""

from stablefit.data.table.cells import Kind, cell_kind, is_comment

# A spreadsheet would run a name that starts with one of the first six. Our reader would take the rest for HTML or JSON.
_SPECIAL_STARTS = tuple("=+-@\t\r<[{")


def spreadsheet_safe(name: str) -> str:
    """Put an apostrophe before a name that would not be read as text, such as =1+1 or 2020."""
    bare = name.lstrip("' ")  # A name that only looks escaped is escaped too, so that the inverse is exact.
    misread = bare.startswith(_SPECIAL_STARTS) or is_comment(bare) or cell_kind(bare) is not Kind.TEXT
    return f"'{name}" if misread else name


def original_name(written: str) -> str:
    """The inverse of `spreadsheet_safe`."""
    return written[1:] if written.startswith("'") and spreadsheet_safe(written[1:]) == written else written
