"""Parse and write the text of a model file, TOML or JSON. Decimals stay text, so that they remain exact."""

from __future__ import annotations

import json
import re
import tomllib
from collections.abc import Callable, Mapping
from typing import Any

from afim import limits
from afim.algebra.listings import MISSING, NUMBER, TYPOGRAPHY, UNSIGNED
from afim.errors import ModelError, quoted

_LONG_STRING = "|".join(rf"{mark * 3}(?s:.*?)(?:{mark * 3}|\Z)" for mark in "\"'")
_STRING = r'"(?:[^"\\\n]|\\.)*+"?'
_QUOTED_OR_COMMENT = rf"{_LONG_STRING}|{_STRING}|'[^'\n]*+'?|#.*+"
_BRACKETS = re.compile(rf"{_QUOTED_OR_COMMENT}|[\[\]{{}}]|(?<![\w.-])(?:[\w-]*+\.){{{limits.NESTING}}}")
# The patterns that only some files need are compiled when first used.
_LOOSE_NUMBER = (
    rf"(?m){_QUOTED_OR_COMMENT}|(?<![\w.+-])(?P<number>[+-]?{UNSIGNED}(?: */ *{UNSIGNED})?)"
    r"(?=\s*+(?:[,\]}#]|$))"
)
_NUMBER_SEQUENCE = rf"{NUMBER.pattern}(?:[ \t]++{NUMBER.pattern})++"
_SPACED = (
    rf"(?m){_QUOTED_OR_COMMENT}|\[[ \t]*+(?P<list>{_NUMBER_SEQUENCE})[ \t]*+\]|"
    rf"=[ \t]*+(?P<value>{_NUMBER_SEQUENCE})(?=[ \t]*+(?:#|$))"
)
_NEXT_ROW = rf"{_QUOTED_OR_COMMENT}|(?P<end>\])(?=\s*+\[\s*+[0-9.+-])"  # as NumPy prints a matrix
_BARE_KEY = r"(?m)^([ \t]*+)(?=\w*[^\x00-\x7f])(\w++)(?=[ \t]*+=)"  # such as φ
_COMMENT = r"//.*+|#.*+|/\*(?s:.*?)(?:\*/|\Z)"
_JSON_START = re.compile(rf"(?:\s++|{_COMMENT})*+\{{")
_JSON_COMMENT = rf"{_STRING}|(?P<removed>{_COMMENT})"
_LAST_COMMA = rf"{_STRING}|(?P<removed>,)(?=\s*+[\]}}])"
_PASTED = TYPOGRAPHY | str.maketrans("“”„‘’\u00a0\u2009\u202f\u200b", '"""\'\'    ')


def read_keys(text: str) -> Any:
    """Parse strictly. If that fails, repair typographic characters and pasted numbers, and parse again."""
    if len(text) > limits.FILE_BYTES:
        raise ModelError(f"larger than the limit of {limits.FILE_BYTES // 2**20} MiB")
    if not text.strip():
        raise ModelError("the file is empty")
    if text.count(",") > 2 * limits.COEFFICIENTS:  # known long before the parser would finish
        raise ModelError(f"more coefficients than the limit of {limits.COEFFICIENTS:,}")
    if "```" in text:  # pasted from Markdown with its fence
        text = re.sub(r"(?m)^```[a-zA-Z]*+ *+$", "", text)
    read: Callable[[str], Any] = _read_toml
    if _JSON_START.match(text):
        read = _read_json
        text = re.sub(_LAST_COMMA, _remove_match, re.sub(_JSON_COMMENT, _remove_match, text))
    _check_nesting(text)
    try:
        return read(text)
    except ModelError:
        raise
    except ValueError as error:
        original_error = error
    text = re.sub(_BARE_KEY, r'\1"\2"', text.translate(_PASTED))
    repaired = re.sub(_NEXT_ROW, lambda match: "]," if match["end"] else match[0], text)
    repaired = re.sub(_SPACED, _separate_numbers, repaired)
    repaired = re.sub(_LOOSE_NUMBER, lambda match: f'"{match[0]}"' if match["number"] else match[0], repaired)
    try:
        return read(repaired)
    except ModelError:
        raise
    except ValueError as error:
        raise ModelError(_syntax_message(text, error, original_error)) from error


def _remove_match(match: re.Match[str]) -> str:
    """Remove a comment or trailing comma, but keep its line breaks so that line numbers stay right."""
    return "\n" * match[0].count("\n") if match["removed"] else match[0]


def _separate_numbers(match: re.Match[str]) -> str:
    """Add commas to a list. Unbracketed numbers are quoted: only their key tells if a list is allowed."""
    if match["list"]:
        return f"[{', '.join(match['list'].split())}]"
    return f'= "{match["value"]}"' if match["value"] else match[0]


def _check_nesting(text: str) -> None:
    depth = 0
    for match in _BRACKETS.finditer(text):
        token = match[0]
        depth += (token in "[{") - (token in "]}")
        if depth > limits.NESTING or (token[-1] == "." and token[0] not in "#\"'"):
            line = text.count("\n", 0, match.start()) + 1
            raise ModelError(f"line {line}: nesting is deeper than the limit of {limits.NESTING}")


def _read_toml(text: str) -> Any:
    return tomllib.loads(text, parse_float=lambda number: number.replace("_", ""))


def _read_json(text: str) -> Any:
    def table(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        entries: dict[str, Any] = {}
        for key, value in pairs:
            if key in entries:
                raise ModelError(f"the key {quoted(key)} is given twice", key)
            entries[key] = value
        return entries

    return json.loads(text, parse_float=str, parse_int=str, parse_constant=str, object_pairs_hook=table)


def _syntax_message(text: str, error: ValueError, original_error: ValueError) -> str:
    """The message for a syntax error that remains after repair, which changes columns but never lines."""
    language = "JSON" if isinstance(original_error, json.JSONDecodeError) else "TOML"
    line_match = re.search(r"line (\d+)", str(error))
    lines = text.split("\n")
    number = int(line_match[1]) if line_match else len(text.rstrip().split("\n"))
    line = lines[min(number, len(lines)) - 1].strip()
    cause = re.split(r" \(at |: line ", str(error))[0]
    if re.search(r"=\s*\"?-?[0-9]+\"?,[0-9]", line):
        cause += "; write decimals with a point, and lists in [brackets]"
    elif absent := [word for word in re.split(r"[\s,=:\[\]]+", line) if word[1:] and MISSING.fullmatch(word)]:
        cause += f"; {quoted(absent[0])} looks like a missing value"
    elif cause == "Invalid value":
        cause += '; words, symbols and expressions go in "quotes"'
    return f"line {number}: not valid {language}: {cause}: {quoted(line, 70)}"


def code_page_word(text: str) -> str | None:
    """The first word outside comments that would be decoded differently in another code page."""
    bare = re.sub(_QUOTED_OR_COMMENT, lambda match: "" if match[0][0] == "#" else match[0], text)
    return next((word for word in re.findall(r"[\wÀ-ÿ\ufffd]++", bare) if not word.isascii()), None)


def line_of(text: str, key: str) -> int | None:
    """The number of the line on which a dotted key is set, or None if it is not found."""
    position = None
    for part in key.split("."):
        pattern = rf"""(?im)^[^#\n]*?(?<![\w.])["']?({re.escape(part)})["']?\s*[=:\].]"""
        match = re.compile(pattern).search(text, text.rfind("\n", 0, position or 0) + 1)
        if match is None:
            break
        position = match.start(1)
    return None if position is None else text.count("\n", 0, position) + 1


def write_toml(keys: Mapping[str, Any]) -> str:
    """TOML with a matrix to a line, or a row to a line if that is too long."""
    import tomli_w

    def value(item: Any, indent: str = "") -> str:
        if isinstance(item, dict):
            return (
                "{ " + ", ".join(f"{name(key)} = {value(part, indent)}" for key, part in item.items()) + " }"
            )
        if not isinstance(item, list):
            return tomli_w.dumps({"v": item}).removeprefix("v = ").rstrip("\n")
        parts = [value(part, indent + "    ") for part in item]
        if sum(map(len, parts)) < 80 or not isinstance(item[0], list | dict):
            return f"[{', '.join(parts)}]"
        return "[\n" + "".join(f"{indent}    {part},\n" for part in parts) + f"{indent}]"

    def name(key: str) -> str:
        return key if re.fullmatch(r"[A-Za-z0-9_-]+", key) else value(key)

    def lines(table: Mapping[str, Any]) -> str:
        return "".join(f"{name(key)} = {value(item)}\n" for key, item in table.items())

    tables = {key: item for key, item in keys.items() if isinstance(item, dict)}
    top = lines({key: item for key, item in keys.items() if key not in tables})
    return top + "".join(f"\n[{key}]\n{lines(item)}" for key, item in tables.items())
