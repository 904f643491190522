"""Run the commands in the README and the manual, and compare what they print with what the pages show.

    python scripts/run_manual.py [--update] [PAGE.md]...

Each page runs in a fresh folder that holds copies of examples/ and configs/.

- Its `sh` and `python` blocks run in order. A block marked `file=NAME` is saved under that name instead.
- A `text` block holds the standard output of the block before it, or its first lines and then "...". Numbers may differ
  by their Monte Carlo error.
- A picture's title names the file that the page draws it in.
- A block is skipped if the line before it is a comment such as `<!-- not run: it needs a cluster -->`.

`--update` rewrites the outputs and the pictures from this run.
"""

import argparse
import io
import os
import re
import shutil
import subprocess
import sys
import sysconfig
import time
from collections.abc import Iterator
from contextlib import chdir, redirect_stdout
from dataclasses import dataclass
from decimal import Decimal
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

ROOT = Path(__file__).resolve().parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]

BLOCK = re.compile(
    r"^(?P<skipped><!-- not run: [^\n]+ -->\n)?```(?P<language>\w+)(?: file=(?P<file>\S+))?\n(?P<body>.*?)^```$",
    re.MULTILINE | re.DOTALL,
)
PICTURE = re.compile(r'!\[[^]]*]\((?P<shown>\S+) "(?P<drawn>[^"]+)"\)')
ELLIPSIS = "..."
NUMBER = r"[-+]?\d+(?:,\d{3})*(?:\.\d+)?(?:e[-+]?\d+)?"
INTERVAL = re.compile(rf"({NUMBER}) to ({NUMBER})")
# A date, or a name with digits in it, is one word.
TOKEN = re.compile(rf"\d{{4}}-\d\d-\d\d|(?P<number>{NUMBER})|\w+|\S")

# Another processor rounds differently, which acts like another seed. With an ESS of 200, two runs' means differ by
# 0.1 posterior sd. The sd of a long-tailed posterior, and the far end of its interval, can differ by half.
SHARE_OF_SPREAD = 0.75
SD_COLUMNS = {"sd", "posterior sd"}
# For a figure that has no sd beside it.
SHARE_OF_VALUE = 0.15
# A sampler's report on itself, a p-value and a bracketed error vary more: one stage or one exceedance shifts them.
ROUGH_LINE = re.compile(r"\bESS\b|'s p\b")
SHARE_OF_ROUGH_VALUE = 1.0

# Wide enough for a page, and few enough colours for a file of some tens of kilobytes.
PICTURE_WIDTH = 1100
PICTURE_COLOURS = 96


@dataclass(frozen=True)
class Token:
    text: str
    line: str
    tolerance: float | None
    """None for a word, which must match exactly."""

    def matches(self, other: "Token") -> bool:
        if self.tolerance is None or other.tolerance is None:
            return self.text == other.text
        return abs(_value(self.text) - _value(other.text)) <= self.tolerance


def difference(shown: str, printed: str) -> str | None:
    """The first lines that disagree. Spacing and line breaks are ignored."""
    end = Token("", "(nothing more)", None)
    for expected, found in zip_longest(_tokens(shown), _tokens(printed), fillvalue=end):
        if not expected.matches(found):
            return f"the page shows:  {expected.line}\nthe run printed: {found.line}"
    return None


def _tokens(output: str) -> Iterator[Token]:
    header: list[str] = []
    for line in output.splitlines():
        cells = re.split(r"\s{2,}", line.strip())
        if SD_COLUMNS.intersection(cells) or "median" in cells or not line:
            header = cells
        for cell, spread in zip(cells, _spreads(header, cells), strict=True):
            for token in TOKEN.finditer(cell):
                tolerance = _tolerance(token, line, spread) if token["number"] else None
                yield Token(token[0], line, tolerance)


def _spreads(header: list[str], cells: list[str]) -> list[float | None]:
    """In a table of estimates, the row's posterior sd; or for an interval's end, its distance from the mean.

    A row of a median and its intervals has no sd, so it gets half the width of its last interval.
    """
    if "median" in header and (interval := INTERVAL.fullmatch(cells[-1])):
        return [(_value(interval[2]) - _value(interval[1])) / 2] * len(cells)
    # From the right, since pandas leaves the first column unnamed.
    named = zip(reversed(header), reversed(cells), strict=False)
    row = {name: _value(cell) for name, cell in named if re.fullmatch(NUMBER, cell)}
    sd = next((row[name] for name in SD_COLUMNS if name in row), None)
    spreads = [sd] * len(cells)
    if sd is not None and "mean" in row:
        spreads[-2:] = [abs(_value(end) - row["mean"]) for end in cells[-2:]]
    return spreads


def _tolerance(token: re.Match, line: str, spread: float | None) -> float:
    last_place = 10.0 ** Decimal(token[0].replace(",", "")).as_tuple().exponent
    if spread is not None:
        return last_place + SHARE_OF_SPREAD * spread
    is_rough = ROUGH_LINE.search(line) or token.string[: token.start()].endswith("(")
    share = SHARE_OF_ROUGH_VALUE if is_rough else SHARE_OF_VALUE
    return last_place + share * abs(_value(token[0]))


def _value(number: str) -> float:
    return float(number.replace(",", ""))


def outputs(text: str) -> Iterator[tuple[re.Match, str]]:
    """Runs the page here. Yields each `text` block, with what the block before it printed."""
    namespace: dict = {}
    printed = ""
    for block in BLOCK.finditer(text):
        if block["skipped"]:
            continue
        if block["file"]:
            Path(block["file"]).write_text(block["body"], encoding="utf-8")
        elif block["language"] == "sh":
            printed = _run_shell(block["body"])
        elif block["language"] == "python":
            with redirect_stdout(io.StringIO()) as stream:
                exec(block["body"], namespace)
            printed = stream.getvalue()
        elif block["language"] == "text":
            yield block, _cut_like(block["body"], printed)


def _cut_like(shown: str, printed: str) -> str:
    lines = [line.rstrip() for line in printed.strip("\n").splitlines()]
    if shown.endswith(f"{ELLIPSIS}\n"):
        kept = len(shown.splitlines()) - 1
        lines = [*lines[:kept], ELLIPSIS]
    return "\n".join(lines) + "\n"


def _run_shell(commands: str) -> str:
    # The commands belong to this interpreter's environment, whether or not it is activated.
    path = os.pathsep.join([sysconfig.get_path("scripts"), os.environ.get("PATH", os.defpath)])
    finished = subprocess.run(
        ["bash", "-euo", "pipefail", "-c", commands],
        env=os.environ | {"PATH": path, "COLUMNS": "80", "PYTHONIOENCODING": "utf-8"},
        stdin=subprocess.DEVNULL,
        capture_output=True,
        encoding="utf-8",
    )
    if finished.returncode:
        sys.exit(f"{commands}failed with status {finished.returncode}:\n{finished.stderr}")
    return finished.stdout


def faults(page: Path) -> Iterator[str]:
    text = page.read_text(encoding="utf-8")
    for block, printed in outputs(text):
        if fault := difference(block["body"], printed):
            yield fault
    for picture in PICTURE.finditer(text):
        for path in (Path(picture["drawn"]), page.parent / picture["shown"]):
            if not path.is_file():
                yield f"there is no picture {path}"


def update(page: Path) -> None:
    text = page.read_text(encoding="utf-8")
    # From the end, so that the earlier blocks keep their places.
    for block, printed in reversed(list(outputs(text))):
        text = text[: block.start("body")] + printed + text[block.end("body") :]
    page.write_text(text, encoding="utf-8")
    for picture in PICTURE.finditer(text):
        shrink(Path(picture["drawn"]), page.parent / picture["shown"])


def shrink(source: Path, target: Path) -> None:
    from PIL import Image

    picture = Image.open(source).convert("RGB")
    picture.thumbnail((PICTURE_WIDTH, picture.height), Image.Resampling.LANCZOS)
    picture.quantize(PICTURE_COLOURS, Image.Quantize.MAXCOVERAGE).save(target, optimize=True)


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, metavar="PAGE.md")
    parser.add_argument("--update", action="store_true", help="rewrite the pages' outputs and pictures")
    arguments = parser.parse_args()
    os.environ["MPLBACKEND"] = "agg"
    status = 0
    for page in [page.resolve() for page in arguments.pages]:
        start = time.perf_counter()
        with TemporaryDirectory() as folder, chdir(folder):
            for name in ("examples", "configs"):
                shutil.copytree(ROOT / name, name)
            if arguments.update:
                update(page)
            else:
                for fault in faults(page):
                    print(f"{page.name} is out of date:\n{fault}", file=sys.stderr)
                    status = 1
        print(f"{page.name}: {time.perf_counter() - start:.0f} s", flush=True)
    return status


if __name__ == "__main__":
    sys.exit(main())
