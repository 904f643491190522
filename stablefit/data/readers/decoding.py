"""Finding a text file's encoding, and refusing a file that is too large or is no table before it is parsed."""

import codecs
import io
import re
from typing import IO

from stablefit.data.table import limits
from stablefit.data.table.numbers import is_number
from stablefit.data.table.raw_table import SAMPLE_ROWS
from stablefit.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_MARKUP = re.compile(r"\s*<(?:!doctype|!--|\?xml|(?:html|head|body|table|meta|script|div)\b).*<", re.I | re.S)
_JSON = re.compile(r'\s*(?:\{\s*".*:|\[\s*[-\d\[{].*,)', re.S)
_START_LENGTH = 4096  # Enough to show the encoding, and whether the text is a table at all.


def decode(source: str, stream: IO[bytes]) -> tuple[IO[str], int]:
    """The file as a text stream, and the number of its last line that is not blank.

    A byte-order mark decides the encoding. Without one it is UTF-16 if many bytes are zero, UTF-8 if that decodes, and
    otherwise Windows-1252.
    """
    start = stream.read(_START_LENGTH)
    stream.seek(0)
    encoding = _encoding(start)
    text = io.TextIOWrapper(stream, encoding)
    try:
        return text, _count_lines(source, text)
    except UnicodeError:
        if encoding != "utf-8-sig":
            raise InputError(f"{source} is not text, or is damaged. Save it again as CSV in UTF-8.") from None
    # Digits and separators are alike in every Windows code page, so a wrong guess can only misspell a name.
    text.detach().seek(len(codecs.BOM_UTF8) if start.startswith(codecs.BOM_UTF8) else 0)
    text = io.TextIOWrapper(io.BytesIO(stream.read()), "cp1252", errors="replace")
    return text, _count_lines(source, text)


def _encoding(start: bytes) -> str:
    for mark, encoding in _MARKS:
        if start.startswith(mark):
            return encoding
    if start.count(0) <= len(start) // 4:
        return "utf-8-sig"
    # In UTF-16, every other byte of plain digits and letters is zero.
    return "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"


def _count_lines(source: str, text: IO[str]) -> int:
    """The number of the last line that is not blank. The same pass checks the limits on lines and rows."""
    breaks = 0
    last = 0
    # A chunk is as long as the longest line allowed, so only a line that runs past its end needs measuring.
    while chunk := text.read(limits.MAX_LINE_LENGTH):
        rest_of_line = text.readline(limits.MAX_LINE_LENGTH + 1)
        last_length = len(chunk) - chunk.rfind("\n") - 1 + len(rest_of_line.rstrip("\n"))
        chunk += rest_of_line
        if not last:
            _refuse_other_text(source, chunk[:_START_LENGTH])
        if "\0" in chunk:
            raise InputError(f"{source} is a binary file, not text. Save the data as CSV, .xlsx or .npy.")
        limits.check_limit(source, last_length, limits.MAX_LINE_LENGTH, "characters a line")
        if content := chunk.rstrip():
            last = breaks + content.count("\n") + 1
        breaks += chunk.count("\n")
        limits.check_limit(source, breaks - SAMPLE_ROWS, limits.MAX_ROWS, "rows")
    return last


def _refuse_other_text(source: str, start: str) -> None:
    if _MARKUP.match(start):
        raise InputError(
            f"{source} is an HTML or XML page, not a table. A download may have saved an error or a login page: "
            "fetch the data again, as CSV."
        )
    last_whole_line = start.rsplit("\n", 2)[-2:][0]
    if _JSON.match(start) and not is_number(last_whole_line.split(",")[0]):
        raise InputError(f"{source} is JSON, not a table. Save the data as CSV, one observation a line.")
