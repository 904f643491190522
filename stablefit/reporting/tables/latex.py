"""Tables as a LaTeX document that pdfLaTeX compiles with no other packages than geometry and longtable."""

import unicodedata
from collections.abc import Iterator, Sequence

from stablefit.reporting.tables.entries import SUBSCRIPTS, Table, TableSection
from stablefit.reporting.tables.layout import GAPS_NOTE, column_blocks, column_widths, printable

_PREAMBLE = r"""\documentclass{article}
\usepackage[a4paper,margin=2cm]{geometry}
\usepackage{longtable}
\pagestyle{empty}
\setlength{\parindent}{0pt}
\setlength{\parskip}{1ex}
\begin{document}"""
# In units of a digit's width: the width of the page's text, and the gap between columns.
_PAGE_WIDTH = 110
_COLUMN_GAP = 3
# The Greek letters that LaTeX has commands for. The others look like Latin letters.
_GREEK_LETTERS = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def _greek_command(letter: str) -> str:
    name = unicodedata.name(letter).split()[-1].replace("LAMDA", "LAMBDA")  # Unicode spells it without the b.
    return name.lower() if letter.islower() else name.capitalize()


_ESCAPES = {
    **{mark: f"\\{mark}" for mark in "#$%&_{}"},
    **{mark: f"{{{mark}}}" for mark in "[]*-`'"},
    **{digit: f"$_{number}$" for number, digit in enumerate(SUBSCRIPTS)},
    **{letter: f"$\\{_greek_command(letter)}$" for letter in _GREEK_LETTERS},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    '"': r"\texttt{\char34}",
}


def as_latex(tables: Sequence[Table]) -> str:
    lines = [_PREAMBLE]
    for table in tables:
        lines += [rf"\section*{{{_escaped(table.caption)}}}", r"{\footnotesize"]
        lines += [line for panel in table.panels for part in _parts(panel) for line in _longtable(part)]
        lines += [r"\raggedright", *(rf"{_escaped(note)}\par" for note in table.notes)]
        if table.commands:
            lines.append(rf"{_escaped(GAPS_NOTE)}\par")
            lines += [rf"\texttt{{{_escaped(command)}}}\par" for command in table.commands]
        lines.append(r"}\clearpage")
    return "\n".join([*lines, r"\end{document}", ""])


def _escaped(text: str) -> str:
    return "".join(map(_escaped_mark, printable(text)))


def _escaped_mark(mark: str) -> str:
    """Escape one character. pdfLaTeX fails on characters that its fonts lack, so those are written as <U+XXXX>."""
    if mark in _ESCAPES:
        return _ESCAPES[mark]
    return mark if mark.isascii() else rf"\textless{{}}U+{ord(mark):04X}\textgreater{{}}"


def _parts(panel: TableSection) -> list[TableSection]:
    """Split a section into several tables, each narrow enough for the page."""
    body = [line for rows in panel.groups.values() for row in rows for line in row.lines]
    label_width, *widths = column_widths([["", *panel.columns], *body])
    return [panel.part(block) for block in column_blocks(widths, _COLUMN_GAP, _PAGE_WIDTH - label_width)]


def _longtable(panel: TableSection) -> Iterator[str]:
    def spanning(text: str) -> str:
        return rf"\multicolumn{{{len(panel.columns) + 1}}}{{l}}{{{text}}} \\*"

    yield rf"\begin{{longtable}}[l]{{l{'r' * len(panel.columns)}}}"
    if panel.title:
        yield spanning(rf"\textbf{{{_escaped(panel.title)}}}")
    header = " & ".join([r"\quad ", *map(_escaped, panel.columns)])
    yield rf"\hline {header} \\ \hline \endhead"
    for heading, rows in panel.groups.items():
        if heading:
            yield spanning(_escaped(heading))
        # The starred line break forbids a page break, which keeps the group on one page.
        yield " \\\\*\n".join(_line(*texts) for row in rows for texts in row.lines) + r" \\ \hline"
    yield r"\end{longtable}"


def _line(label: str, *cells: str) -> str:
    with_minus_signs = (_escaped(cell).replace("{-}", "$-$") for cell in cells)
    return " & ".join([rf"\quad {_escaped(label)}", *with_minus_signs])
