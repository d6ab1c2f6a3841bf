"""Reject missing-value markers, such as NA, in place of coefficients. Most would be read as symbols."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import Any

from afim.algebra.listings import MISSING
from afim.errors import ModelError, quoted

_MAX_DEPTH = 6  # more than the deepest nesting, which is seasonal.ar[lag][row][column]


def refuse_missing(table: Mapping[str, Any], keys: Collection[str]) -> None:
    """Raise `ModelError` for a marker under these keys or in the values of `[parameters]`.

    A marker is a valid name if `[parameters]` lists it, or if afim wrote the file, as `format_version` shows.
    """
    if "format_version" in table:
        return
    named = table["parameters"] if isinstance(table.get("parameters"), Mapping) else {}
    for top in (*keys, "parameters"):
        for key, text in _nested_strings(table.get(top), top, _MAX_DEPTH):
            words = text.split()
            for word in words:
                if word == "-" and len(words) > 1:  # a minus sign
                    continue
                if MISSING.fullmatch(word) and not all(name in named for name in word.split("/")):
                    raise ModelError(
                        f"{key}: {quoted(word)} looks like a missing value; give a number, 0 for an absent "
                        "term, or another name for a symbol",
                        key,
                    )


def _nested_strings(value: object, key: str, depth: int) -> Iterator[tuple[str, str]]:
    """Each string in a nested value, with its dotted key, and with brackets and separators made spaces."""
    if isinstance(value, str):
        yield key, value.translate(str.maketrans(",;[]{}()", " " * 8))
    elif depth and isinstance(value, Mapping):
        for name, item in value.items():
            yield from _nested_strings(item, f"{key}.{name}", depth - 1)
    elif depth and isinstance(value, list | tuple) and not hasattr(value, "operator"):
        for item in value:
            yield from _nested_strings(item, key, depth - 1)
