"""MkDocs hooks that turn the README and docs/ into a site, so that the pages themselves stay plain Markdown.

- The README becomes the front page, and its table of the manual becomes the navigation.
- A reference page is made from the docstrings of the public names.
- A link to another file of the repository becomes its path, since the site does not hold that file.
- Formulas become MathML, which browsers draw with no script and no network.
"""

import html
import re
from pathlib import Path
from typing import Any

from latex2mathml.converter import convert
from mkdocs.structure.files import File, Files

import stablefit

README = Path(__file__).parents[1] / "README.md"
FRONT_PAGE = "index.md"
REFERENCE_PAGE = "docstrings.md"

_MANUAL_ROW = re.compile(r"^\| (?P<part>[^|[]+) \| (?P<links>\[.*docs/.*) \|$", re.MULTILINE)
_PAGE_LINK = re.compile(r"]\(docs/([\w-]+\.md)\)")
_OUTSIDE_LINK = re.compile(r"\[(?P<text>[^]]+)]\(\.\./(?P<path>[^)]+)\)")
_FORMULA = re.compile(r'<(?P<tag>span|div) class="arithmatex">\\[(\[](?P<tex>.*?)\\[)\]]</(?P=tag)>', re.DOTALL)


def on_config(config: Any) -> None:
    manual = README.read_text(encoding="utf-8").partition("\n## Manual\n")[2]
    parts = {row["part"]: _PAGE_LINK.findall(row["links"]) for row in _MANUAL_ROW.finditer(manual)}
    parts["Reference"].append(REFERENCE_PAGE)
    config.nav = [{"Start here": FRONT_PAGE}, *({part: pages} for part, pages in parts.items())]


def on_files(files: Files, config: Any) -> None:
    # The README's links start from the repository's root, and the pages' links from docs/.
    front = re.sub(r"]\((?!http|#|docs/)", "](../", README.read_text(encoding="utf-8"))
    files.append(File.generated(config, FRONT_PAGE, content=re.sub(r'(]\(|src=")docs/', r"\1", front)))

    public = [getattr(stablefit, name) for name in stablefit.__all__ if not name.startswith("_")]
    entries = "".join(f"::: {one.__module__}.{one.__name__}\n\n" for one in public)
    heading = "# Classes and functions\n\nImport each of these from `stablefit` itself.\n\n"
    files.append(File.generated(config, REFERENCE_PAGE, content=heading + entries))


def on_page_markdown(markdown: str, **_: Any) -> str:
    markdown = markdown.replace("](../README.md", f"]({FRONT_PAGE}")
    markdown = re.sub(r"^(```\w+) file=(\S+)$", r'\1 title="\2"', markdown, flags=re.MULTILINE)
    return _OUTSIDE_LINK.sub(_as_path, markdown)


def on_page_content(content: str, **_: Any) -> str:
    return _FORMULA.sub(_as_mathml, content)


def _as_path(link: re.Match) -> str:
    path = f"`{link['path']}`"
    return path if link["text"].strip("`") == link["path"] else f"{link['text']} ({path})"


def _as_mathml(formula: re.Match) -> str:
    tex = html.unescape(formula["tex"]).strip()
    if formula["tag"] == "span":
        return convert(tex)
    # A long formula scrolls on a narrow screen.
    return f'<div style="overflow-x: auto; padding: 0.4em 0">{convert(tex, display="block")}</div>'
