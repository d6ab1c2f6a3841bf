"""Parse formulas that may hold elementary functions, any exponent, and names such as `ar.L1[1,2]`."""

from __future__ import annotations

import re

from flint import fmpq

from afim import limits
from afim.algebra import formulas, listings
from afim.algebra.formulas import Formula, Operation
from afim.errors import InputError, quoted, unknown_name_message

FUNCTIONS = ("exp", "log", "sqrt", "cos", "sin", "acos", "atan")
_WORD = r"[^\W\d][\w\u0300-\u036f]*+"
_NAME = re.compile(rf"{_WORD}(?:\.\w++)*+(?:\[ *+[0-9]++ *+(?:, *+[0-9]++ *+)?\])?")
_TOKEN = re.compile(rf"{listings.UNSIGNED}|{_NAME.pattern}|`[^`]*+`|\*\*|\S")


def parse(text: str) -> Formula:
    """Parse a formula. A call of one of `FUNCTIONS` is an `Operation` with that name as its operator."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"an expression is longer than the limit of {limits.FORMULA_LENGTH:,} characters")
    return _Parser(text.translate(formulas.TYPOGRAPHY)).read()


class _Parser(formulas.Parser):
    def __init__(self, text: str) -> None:
        super().__init__(text, bounded=True, functions=True)
        self.tokens = _TOKEN.finditer(text)
        self.advance()

    def unexpected(self) -> InputError:
        if self.token == "(" or formulas.is_name(self.token):
            place = f"unexpected {quoted(self.token, 20)} at character {self.position + 1}"
            return InputError(f"{self.error(place)}; write products with *")
        return super().unexpected()

    def power(self, base: Formula, exponent: Formula) -> Formula:
        if isinstance(exponent, fmpq) and exponent.q == 1:
            return super().power(base, exponent)
        if isinstance(exponent, fmpq) and exponent.q == 2:
            return super().power(Operation("sqrt", (base,)), 2 * exponent)
        return Operation("exp", (Operation("*", (exponent, Operation("log", (base,)))),))

    def atom(self) -> Formula:
        if not _NAME.fullmatch(self.token) or self.token.lower() in formulas.NOT_FINITE:
            return super().atom()
        name = self.advance().replace(" ", "")
        if self.token != "(":
            return name
        if name not in FUNCTIONS:
            raise InputError(f"{unknown_name_message('function', name, FUNCTIONS)}; write products with *")
        return Operation(name, (self.atom(),))
