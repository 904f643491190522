"""Tables as terminal text, Markdown, a LaTeX document and CSV."""

import csv
import io
import re
import textwrap
from collections.abc import Callable, Iterator, Sequence

from stablefit.data.escaping import spreadsheet_safe
from stablefit.reporting.paper.entries import GAP, Panel, Row, Table

WIDTH = 80

_GAPS = f"{GAP} marks a missing run. To fill the gaps, add --run, or run:"
_CSV_HEADER = (
    *("table", "panel", "group", "row", "column", "quantity"),
    *("value", "replicate_sd", "posterior_sd", "standard_error"),
    *("run", "status", "epsilon", "folder"),
)
_LATEX_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{longtable}
\pagestyle{empty}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}"""
_LATEX = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*-`'"},
    **{digit: f"$_{number}$" for number, digit in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{"α": r"$\alpha$", "β": r"$\beta$", "γ": r"$\gamma$", "δ": r"$\delta$"},
    **{"ε": r"$\epsilon$", "μ": r"$\mu$", "φ": r"$\phi$"},
    **{"\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}"},
    **{"<": r"\textless{}", ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\texttt{\char34}"},
}


def _caption(table: Table) -> str:
    return f"Table {table.number}. {table.title}"


def _stacked(row: Row) -> list[list[str]]:
    """A line of values, and under it a line for each kind of bracket. Each starts with its label."""
    values, *brackets = zip(*(cell.parts for cell in row.cells), strict=True)
    return [[row.label, *values], *(["", *line] for line in brackets if any(line))]


def _printable(text: str) -> str:
    """A folder's name may hold line breaks or a terminal's control codes."""
    return "".join(mark if mark.isprintable() else f"<U+{ord(mark):04X}>" for mark in text)


def _wrapped(text: str) -> list[str]:
    return textwrap.wrap(_printable(text), WIDTH, break_on_hyphens=False)


def _continued(command: str) -> list[str]:
    """Lines that a shell reads as one. They break only between config names, which come before the options."""
    names, *options = _printable(command).split(" --", maxsplit=1)
    *lines, last = [*textwrap.wrap(names, WIDTH - 6), *(f"--{text}" for text in options)]
    return [*(f"    {line} \\" for line in lines), f"    {last}"]


def _text_panel(panel: Panel) -> Iterator[str]:
    """Columns that do not fit go into a further block."""
    header = ["", *panel.columns]
    groups = {heading: [line for row in rows for line in _stacked(row)] for heading, rows in panel.groups.items()}
    lines = [header, *(line for group in groups.values() for line in group)]
    for line in lines:
        # Marks hang in the margin, so that digits line up.
        line[1:] = [text if text.endswith((")", "]", "*")) else f"{text} " for text in line[1:]]
    label_width, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
    room = WIDTH - label_width - 1
    gap = min(max((room - sum(widths)) // len(widths), 1), 3)
    blocks: list[list[int]] = [[]]
    for column in range(len(widths)):
        if sum(widths[i] + gap for i in (*blocks[-1], column)) > room:
            blocks.append([])
        blocks[-1].append(column)

    def shown(line: list[str], block: list[int]) -> str:
        return f" {line[0]:<{label_width}}{''.join(line[i + 1].rjust(widths[i] + gap) for i in block)}"

    for block in filter(None, blocks):
        yield from ("", panel.title, shown(header, block).rstrip(), "-" * len(shown(header, block)))
        for heading, group in groups.items():
            yield from filter(None, [heading, *(shown(line, block).rstrip() for line in group)])


def as_text(tables: Sequence[Table]) -> str:
    pages = []
    for table in tables:
        lines = [*_wrapped(_caption(table)), *(line for panel in table.panels for line in _text_panel(panel)), ""]
        lines += [line for note in table.notes for line in _wrapped(note)]
        if table.commands:
            lines += [_GAPS, *(line for command in table.commands for line in _continued(command))]
        pages.append("\n".join(lines) + "\n")
    return "\n\n".join(pages)


def _markdown(text: str) -> str:
    return re.sub(r"([\\`*_\[\]<>|&~$])", r"\\\1", _printable(text))


def as_markdown(tables: Sequence[Table]) -> str:
    blocks = []
    for table in tables:
        blocks.append(f"## {_caption(table)}")
        for panel in table.panels:
            lines = [["", "", *panel.columns], [":--", ":--", *["--:"] * len(panel.columns)]]
            for heading, rows in panel.groups.items():
                for row in rows:
                    cells = (_markdown(" ".join(filter(None, cell.parts))) for cell in row.cells)
                    lines.append([heading if row is rows[0] else "", row.label, *cells])
            blocks += [f"### {panel.title}", "\n".join(f"| {' | '.join(line)} |" for line in lines)]
        blocks += map(_markdown, table.notes)
        if table.commands:
            blocks += [_GAPS, "\n".join(f"    {_printable(command)}" for command in table.commands)]
    return "\n\n".join(blocks) + "\n"


def _latex(text: str) -> str:
    """pdfLaTeX stops at a letter that its fonts lack, so any other than these is given by its code."""
    return "".join(
        _LATEX.get(mark, mark if mark.isascii() else rf"\textless{{}}U+{ord(mark):04X}\textgreater{{}}")
        for mark in _printable(text)
    )


def _latex_panel(panel: Panel) -> Iterator[str]:
    def spanning(text: str) -> str:
        return rf"\multicolumn{{{len(panel.columns) + 1}}}{{l}}{{{text}}} \\*"

    def line(label: str, *cells: str) -> str:
        return " & ".join([rf"\quad {_latex(label)}", *(_latex(cell).replace("{-}", "$-$") for cell in cells)])

    yield rf"\begin{{longtable}}[l]{{l{'r' * len(panel.columns)}}}"
    yield spanning(rf"\textbf{{{_latex(panel.title)}}}")
    yield rf"\hline {line('', *panel.columns)} \\ \hline \endhead"
    for heading, rows in panel.groups.items():
        if heading:
            yield spanning(_latex(heading))
        # A starred break keeps a group on one page.
        yield " \\\\*\n".join(line(*texts) for row in rows for texts in _stacked(row)) + r" \\ \hline"
    yield r"\end{longtable}"


def as_latex(tables: Sequence[Table]) -> str:
    lines = [_LATEX_PREAMBLE]
    for table in tables:
        lines += [rf"\section*{{{_latex(_caption(table))}}}", r"{\footnotesize"]
        lines += [line for panel in table.panels for line in _latex_panel(panel)]
        lines += [r"\raggedright", *(rf"{_latex(note)}\par" for note in table.notes)]
        if table.commands:
            lines += [rf"{_latex(_GAPS)}\par", *(rf"\texttt{{{_latex(command)}}}\par" for command in table.commands)]
        lines.append(r"}\clearpage")
    return "\n".join([*lines, r"\end{document}", ""])


def _csv_rows(table: Table, panel: Panel) -> Iterator[list[object]]:
    for heading, rows in panel.groups.items():
        for row in rows:
            for column, cell in zip(panel.columns, row.cells, strict=True):
                if not cell.quantity:
                    continue
                origin: list[object] = ["missing" if cell.is_gap else "", None, None]
                if run := cell.run:
                    origin = [
                        "converged" if run.converged else "not converged",
                        run.epsilon,
                        spreadsheet_safe(run.source),
                    ]
                numbers = [cell.value, cell.replicate_sd, cell.posterior_sd, cell.standard_error]
                place = [table.number, panel.title, heading, row.label, column, cell.quantity]
                yield [*place, *numbers, cell.run_name, *origin]


def as_csv(tables: Sequence[Table]) -> str:
    """One line for each cell, unrounded."""
    text = io.StringIO()
    rows = (row for table in tables for panel in table.panels for row in _csv_rows(table, panel))
    csv.writer(text, lineterminator="\n").writerows([_CSV_HEADER, *rows])
    return text.getvalue()


# Each format's file suffix and renderer.
FORMATS: dict[str, tuple[str, Callable[[Sequence[Table]], str]]] = {
    "text": ("txt", as_text),
    "markdown": ("md", as_markdown),
    "latex": ("tex", as_latex),
    "csv": ("csv", as_csv),
}
