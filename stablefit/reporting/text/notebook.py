"""A result as a Python prompt and a notebook show it."""

from dataclasses import dataclass
from html import escape

from stablefit.reporting.text.wording import Table, aligned


@dataclass(frozen=True)
class Sheet:
    heading: list[str]
    tables: list[Table]
    remarks: list[str]
    warnings: list[str]

    def text(self) -> str:
        return "\n\n".join(["\n".join(self.heading), *map(aligned, self.tables), "\n".join(self._closing_lines)])

    def html(self) -> str:
        parts = [_paragraph(self.heading), *map(_table, self.tables), _paragraph(self._closing_lines)]
        # These classes stop MathJax from typesetting a column name that contains dollar signs.
        return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'

    @property
    def _closing_lines(self) -> list[str]:
        return [*self.remarks, *(f"Warning: {text}" for text in self.warnings)]


def _paragraph(lines: list[str]) -> str:
    return f"<p>{'<br>'.join(map(escape, lines))}</p>"


def _table(table: Table) -> str:
    header, *rows = table
    body = "".join(_row("td", row) for row in rows)
    return f"<table><thead>{_row('th', header)}</thead><tbody>{body}</tbody></table>"


def _row(tag: str, cells: list[str]) -> str:
    return "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in cells) + "</tr>"
