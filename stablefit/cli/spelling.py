"""Readable stand-ins for the characters that a stream's encoding lacks, as in a Windows pipe."""

import codecs
import re
import unicodedata

ERROR_HANDLER = "stablefit.spell"

_SYMBOLS = {
    "−": "-",
    "–": "-",
    "—": "--",
    "‘": "'",
    "’": "'",
    "′": "'",
    "“": '"',
    "”": '"',
    "·": "*",
    "×": "x",
    "±": "+/-",
    "≤": "<=",
    "≥": ">=",
    "≠": "!=",
    "≈": "~",
    "→": "->",
    "√": "sqrt",
    "∞": "inf",
    "°": " deg",
    "λ": "lambda",
    "Λ": "Lambda",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "-hat",
}
_EXPONENT = re.compile("[⁻⁰¹²³⁴⁵⁶⁷⁸⁹ᵀ]+")
_GREEK_NAME = re.compile(r"GREEK (SMALL|CAPITAL) LETTER (\w+)")


def register() -> None:
    """Makes `ERROR_HANDLER` known to Python's encoders.

    >>> register()
    >>> "α ≤ 2, Σ₁ × 10⁻⁴, 年".encode("ascii", ERROR_HANDLER).decode()
    'alpha <= 2, Sigma1 x 10^-4, \\\\u5e74'
    """
    codecs.register_error(ERROR_HANDLER, _replace)


def _replace(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeEncodeError):
        raise error
    # Spell the rest of an exponent in one piece, since the encoding may have only some of the superscript digits.
    if exponent := _EXPONENT.match(error.object, error.start):
        return "^" + "".join(map(_spelled, exponent[0])), exponent.end()
    return _spelled(error.object[error.start]), error.start + 1


def _spelled(character: str) -> str:
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if greek := _GREEK_NAME.fullmatch(unicodedata.name(character, "")):
        case, name = greek.groups()
        return name.lower() if case == "SMALL" else name.capitalize()
    # This turns a subscript into a digit, and separates a letter from its accent.
    parts = unicodedata.normalize("NFKD", character)
    if parts != character:
        return "".join(_spelled(part) for part in parts if not unicodedata.combining(part))
    return character.encode("ascii", "backslashreplace").decode()
