"""The base class of results, which converts them to a dictionary, JSON, text or HTML."""

from __future__ import annotations

import json
import math
import sys
from abc import ABC, abstractmethod
from typing import Any

from flint import fmpz

from afim.algebra.threads import DropsCacheWhenPickled
from afim.display.blocks import Block

RESULT_FORMAT_VERSION = 1


class Result(DropsCacheWhenPickled, ABC):
    __slots__ = ()

    @abstractmethod
    def to_dict(self) -> dict[str, Any]:
        """The result in plain JSON types."""

    @abstractmethod
    def _blocks(self, full: bool = False) -> list[Block]:
        """The blocks of the report. Unless `full`, very long values and tables are summarised."""

    def to_json(self) -> str:
        """What the command prints with `--json`."""
        return json_text({"format_version": RESULT_FORMAT_VERSION} | self.to_dict())

    def to_text(self, *, full: bool = False, width: int = 80) -> str:
        """What the command prints. With `full`, nothing is summarised."""
        from afim.display.terminal import render

        return render(self._blocks(full), width)

    def __str__(self) -> str:
        """The report, transliterated to the encoding of standard output so that `print` cannot fail."""
        encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
        if encoding.lower().startswith("utf"):
            return self.to_text()
        from afim.display.terminal import render
        from afim.display.transliteration import transliterate

        return transliterate(render(transliterate(self._blocks(), encoding)), encoding)

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        from afim.display.markup import render

        return f'<div class="afim">{render(self._blocks())}</div>'


def json_text(value: Any, indent: str = "") -> str:
    """Strict JSON, with each list of plain values on one line. What is not finite becomes null."""
    inner = indent + "  "
    if isinstance(value, dict) and value:
        items = [f"{inner}{json.dumps(str(key))}: {json_text(item, inner)}" for key, item in value.items()]
        return "{\n" + ",\n".join(items) + f"\n{indent}}}"
    if isinstance(value, list | tuple):
        if all(type(item) is float for item in value) and math.isfinite(sum(value)):
            return json.dumps(value)  # a large model has millions
        items = [json_text(item, inner) for item in value]
        if any(isinstance(item, dict | list | tuple) for item in value):
            return "[\n" + ",\n".join(inner + item for item in items) + f"\n{indent}]"
        return f"[{', '.join(items)}]"
    if type(value) is int:  # Python itself prints no more than 4,300 digits
        return str(fmpz(value))
    return "null" if isinstance(value, float) and not math.isfinite(value) else json.dumps(value)
