"""HTML building blocks. Text arguments are escaped. Arguments named `parts`, `heading` or `sections` hold HTML."""

import io
from base64 import b64encode
from collections.abc import Iterable, Sequence
from html import escape
from importlib.resources import files

from stablefit.arrays import Array
from stablefit.reporting.plots.panel_grid import row_length
from stablefit.reporting.plots.panels import FIT, TRUTH, Panel, draw, styled
from stablefit.reporting.text.wording import Table

# Sizes in inches. Each panel is a separate image, so that the page can reflow to any width.
_WIDTH = 3.1
_ROW_WIDTH = 10.5
_LEFT = 0.68
_RIGHT = 0.14
_BOTTOM = 0.48
_TOP = 0.17
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"


def element(tag: str, text: str, kind: str = "") -> str:
    return container(tag, [escape(text)], kind)


def container(tag: str, parts: Iterable[str], kind: str = "") -> str:
    attribute = f' class="{kind}"' if kind else ""
    return f"<{tag}{attribute}>{''.join(parts)}</{tag}>"


def note(text: str) -> str:
    return element("p", text, "note")


def bullets(texts: Iterable[str], kind: str = "") -> str:
    return container("ul", (element("li", text) for text in texts), kind)


def folded(title: str, parts: Iterable[str]) -> str:
    return container("details", [element("summary", title), *parts])


def table(cells: Table, shades: Array | None = None) -> str:
    """An HTML table. `shades`, in [-1, 1], colours the body's cells after the first column: red below 0, blue above."""
    header, *rows = cells
    lines = [container("tr", (f'<th scope="col">{escape(cell)}</th>' for cell in header))]
    for i, (first, *others) in enumerate(rows):
        tints = [""] * len(others) if shades is None else [_tint(shade) for shade in shades[i]]
        figures = (f"<td{tint}>{escape(cell)}</td>" for tint, cell in zip(tints, others, strict=True))
        lines.append(container("tr", [f'<th scope="row">{escape(first)}</th>', *figures]))
    return container("div", [container("table", lines)], "scroll")


def gallery(panels: Sequence[Panel]) -> str:
    """The panels as images. Each wide panel gets its own row, and the others share rows."""
    narrow = [panel for panel in panels if not panel.wide]
    with styled():
        parts = [_figure(panel) for panel in panels if panel.wide]
        if narrow:
            parts.append(container("div", map(_figure, narrow), f"gallery across-{row_length(len(narrow))}"))
    return "".join(parts)


def document(title: str, heading: Iterable[str], sections: dict[str, list[str]], footer: str) -> str:
    """The whole page. Empty sections are omitted."""
    anchors = {name: name.lower().replace(" ", "-") for name, parts in sections.items() if parts}
    links = (f'<a href="#{anchor}">{escape(name)}</a>' for name, anchor in anchors.items())
    body = (
        f'<section id="{anchor}">{element("h2", name)}{"".join(sections[name])}</section>\n'
        for name, anchor in anchors.items()
    )
    lines = [
        '<!DOCTYPE html>\n<html lang="en">\n<head>\n<meta charset="utf-8">',
        '<meta name="viewport" content="width=device-width, initial-scale=1">',
        f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">',
        '<meta name="generator" content="stablefit">',
        element("title", title),
        container("style", [files(__package__).joinpath("style.css").read_text(encoding="utf-8")]),
        "</head>\n<body>",
        container("header", [element("h1", title), *heading, container("nav", links)]),
        container("main", body),
        element("footer", footer),
        "</body>\n</html>\n",
    ]
    return "\n".join(lines)


def _tint(shade: float) -> str:
    return f' style="background:{FIT if shade > 0 else TRUTH}{round(130 * min(abs(shade), 1)):02x}"'


def _figure(panel: Panel) -> str:
    from matplotlib.figure import Figure

    width = _ROW_WIDTH if panel.wide else _WIDTH
    figure = Figure(figsize=(width, panel.height))
    inner_width = 1 - (_LEFT + _RIGHT) / width
    inner_height = 1 - (_BOTTOM + _TOP) / panel.height
    draw(panel, figure.add_axes((_LEFT / width, _BOTTOM / panel.height, inner_width, inner_height)))
    image = io.BytesIO()
    figure.savefig(image, format="svg", dpi=170, metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    source = "data:image/svg+xml;base64," + b64encode(image.getvalue()).decode()
    picture = f'<img alt="Plot: {escape(panel.title)}" src="{source}">'
    if panel.wide:
        # On a narrow screen it scrolls sideways, since shrinking it would leave its labels unreadable.
        picture = container("div", [picture], "scroll")
    return container("figure", [element("figcaption", panel.title), picture, note(panel.note) if panel.note else ""])
