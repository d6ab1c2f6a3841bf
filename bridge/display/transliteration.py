"""Transliterate reports for an encoding without mathematical characters, as in a Windows pipe or file."""

from __future__ import annotations

import re
import unicodedata
from typing import Any, TypeVar

from afim.algebra.latex import greek_letter_name

_T = TypeVar("_T")
_SIGNS = {
    "−": "-", "–": "-", "×": "x", "·": "*", "±": "+/-", "≈": "~", "≤": "<=", "≥": ">=", "≠": "!=",
    "′": "'", "″": "''", "∫": " integral ", "√": "sqrt", "∞": "inf", "→": "->", "⊗": "(x)", "∇": "nabla",
    "…": "...", "█": "#",
}  # fmt: skip
_SUPERSCRIPTS = re.compile("[⁰¹²³⁴-⁹⁺⁻ᵀ]+")


def transliterate(value: _T, encoding: str) -> _T:
    """Replace each character that the encoding lacks by an ASCII equivalent, in a string or in blocks."""
    item: Any = value
    if isinstance(item, str):
        item = _transliterate_text(item, encoding)
    elif isinstance(item, list | tuple):
        parts = [transliterate(part, encoding) for part in item]
        item = item._make(parts) if hasattr(item, "_make") else parts
    result: _T = item
    return result


def _is_encodable(text: str, encoding: str) -> bool:
    try:
        text.encode(encoding)
    except UnicodeEncodeError:
        return False
    return True


def _transliterate_text(text: str, encoding: str) -> str:
    if _is_encodable(text, encoding):
        return text
    # An exponent is converted as a whole: Windows-1252 has only the first digit of ¹⁴.
    text = _SUPERSCRIPTS.sub(
        lambda m: m[0] if _is_encodable(m[0], encoding) else "^" + unicodedata.normalize("NFKD", m[0]), text
    )
    return "".join(c if _is_encodable(c, encoding) else _transliterate_character(c) for c in text)


def _transliterate_character(character: str) -> str:
    if character in _SIGNS:
        return _SIGNS[character]
    base = unicodedata.normalize("NFKD", character)
    if (name := greek_letter_name(base[0])) != base[0]:
        return name
    plain = "".join(_SIGNS.get(c, c) for c in base if not unicodedata.combining(c))
    return plain.encode("ascii", "backslashreplace").decode()
