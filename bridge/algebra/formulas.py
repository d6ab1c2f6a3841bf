"""The parser of arithmetic formulas, for users' input and engines' output. No text is run as code.

sum     = product {("+" | "-") product}
product = signed {("*" | "/") signed}
signed  = {"+" | "-"} atom [("^" | "**") signed]
atom    = number | name | "(" sum ")" | ("cos" | "sin") "(" sum ")" | "`" label "`"

Functions and labels are accepted only in a model's coefficients. A label is a parameter name that is not an
identifier, such as `sigma2.level`.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple, TypeAlias

from flint import fmpq, fmpz

from afim import limits
from afim.algebra import listings
from afim.errors import InputError, quoted


class Operation(NamedTuple):
    """A node of a formula: an n-ary `+` or `*`, a unary `-`, `cos` or `sin`, or `^` to the `exponent`."""

    operator: str
    operands: tuple[Formula, ...]
    exponent: int = 1


Formula: TypeAlias = fmpq | str | Operation
"""A number, a name, or an operation on formulas. The parser evaluates operations on numbers alone."""

TYPOGRAPHY = listings.TYPOGRAPHY
FUNCTIONS = ("cos", "sin")
PI = "[pi]"
"""Stands for the number π inside cos and sin. No parameter or symbol can have this name."""
NOT_FINITE = frozenset({"nan", "inf", "infinity"})
SUBSCRIPTS = str.maketrans("₀₁₂₃₄₅₆₇₈₉", "0123456789")
_SIGNED_NUMBER = re.compile(rf"-?(?>{listings.UNSIGNED})")
# Nothing in a label can end a comment or a string in a script, or start a formula in a spreadsheet.
LABEL = re.compile(r"(?!.*\[t)[^\W\d][\w\u0300-\u036f.,()\[\] -]*+(?<! )")
_TOKEN = re.compile(rf"{listings.UNSIGNED}|[^\W\d][\w\u0300-\u036f]*|`[^`]*+`|\*\*|\S")
_MAX_BITS = int(limits.DIGITS * 3.33)


def parse(text: str, *, bounded: bool = True, functions: bool = False) -> Formula:
    """Parse a formula. `functions` allows cos, sin and labels.

    `bounded` applies the limits on length and digits. It is turned off for an engine's results.
    """
    if _SIGNED_NUMBER.fullmatch(text):
        return _number(text, bounded)
    if bounded and len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"an expression is longer than the limit of {limits.FORMULA_LENGTH:,} characters")
    if bounded:
        listings.require_one(text)
    return Parser(text.translate(TYPOGRAPHY), bounded, functions).read()


def is_name(text: str) -> bool:
    """Whether the text is an identifier. Subscript digits are allowed."""
    return text.translate(SUBSCRIPTS).isidentifier()


def _number(text: str, bounded: bool) -> fmpq:
    mantissa, _, exponent = text.lower().partition("e")
    whole, _, fraction = mantissa.partition(".")
    if bounded and len(mantissa) > limits.DIGITS:
        raise InputError(f"a number has more digits than the limit of {limits.DIGITS:,}")
    scale = fmpz(exponent.lstrip("+")) if exponent else fmpz()
    if abs(scale) > limits.EXPONENT:
        raise InputError(f"the exponent of {quoted(text)} is beyond the limit of {limits.EXPONENT:,}")
    shift = int(scale) - len(fraction)
    digits = fmpz(whole + fraction)
    return fmpq(digits * 10**shift) if shift >= 0 else fmpq(digits, fmpz(10) ** -shift)


class Parser:
    """A recursive-descent parser, with one method for each rule of the module's grammar."""

    def __init__(self, text: str, bounded: bool, functions: bool) -> None:
        self.text = text
        self.bounded = bounded
        self.functions = functions
        self.tokens = _TOKEN.finditer(text)
        self.depth = 0
        self.token, self.position = "", 0
        self.advance()

    def advance(self) -> str:
        """Move to the next token, and return the one that was current."""
        consumed = self.token
        match = next(self.tokens, None)
        self.token, self.position = (match[0], match.start()) if match else ("", len(self.text))
        return consumed

    def error(self, problem: str) -> InputError:
        return InputError(f"{problem} in {quoted(self.text)}")

    def unexpected(self) -> InputError:
        if not self.token:
            return self.error("a number, a name or a closing parenthesis is missing at the end")
        error = self.error(f"unexpected {quoted(self.token, 20)} at character {self.position + 1}")
        if self.token == ",":
            return InputError(f"{error}; write decimals with a point")
        if self.token[0] == "." and self.functions:
            return InputError(f"{error}; a parameter's name with a point goes in backticks, as in `ar.L1`")
        if self.token == "(" or is_name(self.token):
            exceptions = " but cos and sin" if self.functions else ""
            return InputError(f"{error}; write products with *, and use no functions{exceptions}")
        return error

    def read(self) -> Formula:
        formula = self.sum()
        if self.token:
            raise self.unexpected()
        return formula

    def sum(self) -> Formula:
        terms = [self.product()]
        while self.token in ("+", "-"):
            terms.append(negative(self.product()) if self.advance() == "-" else self.product())
        return self.combine("+", terms)

    def product(self) -> Formula:
        factors = [self.signed()]
        while self.token in ("*", "/"):
            factors.append(self.power(self.signed(), fmpq(-1)) if self.advance() == "/" else self.signed())
        return self.combine("*", factors)

    def combine(self, operator: str, operands: list[Formula]) -> Formula:
        """The sum or product of the operands, with any leading numbers combined into one."""
        total, used = operands[0], 1
        for operand in operands[1:]:
            if not (isinstance(total, fmpq) and isinstance(operand, fmpq)):
                break
            total = total + operand if operator == "+" else total * operand
            used += 1
            if self.bounded and total.height_bits() > _MAX_BITS:
                raise self.error(f"a value has more digits than the limit of {limits.DIGITS:,}")
        return total if used == len(operands) else Operation(operator, (total, *operands[used:]))

    def signed(self) -> Formula:
        self.depth += 1
        if self.depth > limits.NESTING:
            raise self.error(f"nesting is deeper than the limit of {limits.NESTING}")
        minus = False
        while self.token in ("+", "-"):
            minus ^= self.advance() == "-"
        formula = self.atom()
        if self.token in ("^", "**"):
            self.advance()
            formula = self.power(formula, self.signed())
        self.depth -= 1
        return negative(formula) if minus else formula

    def power(self, base: Formula, exponent: Formula) -> Formula:
        if not isinstance(exponent, fmpq) or exponent.q != 1:
            raise self.error("an exponent is not a whole number")
        if abs(exponent) > limits.EXPONENT:
            raise self.error(f"an exponent is beyond the limit of {limits.EXPONENT:,}")
        whole = int(exponent.p)
        if not isinstance(base, fmpq):
            return Operation("^", (base,), whole)
        if abs(whole) > 1 and (base.height_bits() - 1) * abs(whole) > _MAX_BITS:
            raise self.error(f"a power has more digits than the limit of {limits.DIGITS:,}")
        if base == 0 and whole < 0:
            raise self.error("division by zero")
        return base**whole

    def atom(self) -> Formula:
        token = self.token
        if token == "(":
            self.advance()
            formula = self.sum()
            if self.token != ")":
                raise self.unexpected()
            self.advance()
            return formula
        if _SIGNED_NUMBER.fullmatch(token):
            return _number(self.advance(), self.bounded)
        if self.functions and token[:1] == "`" and LABEL.fullmatch(token[1:-1]):
            token = token[1:-1]
        elif not is_name(token):
            raise self.unexpected()
        if token.lower() in NOT_FINITE:
            raise InputError(f"{quoted(self.text)} is not a finite number")
        if len(token) > limits.NAME_LENGTH:
            raise self.error(f"a name is longer than the limit of {limits.NAME_LENGTH} characters")
        self.advance()
        if not (self.functions and token in FUNCTIONS and self.token == "("):
            return token
        angle = self.atom()
        if list(angles(angle)):
            raise self.error("an angle holds cos or sin")
        return Operation(token, (angle,))


def negative(formula: Formula) -> Formula:
    return -formula if isinstance(formula, fmpq) else Operation("-", (formula,))


def names(formula: Formula) -> Iterator[str]:
    if isinstance(formula, str):
        yield from (formula,) if formula != PI else ()
    elif isinstance(formula, Operation):
        for operand in formula.operands:
            yield from names(operand)


def angles(formula: Formula) -> Iterator[Formula]:
    """The argument of each cos and sin in the formula."""
    if isinstance(formula, Operation):
        if formula.operator in FUNCTIONS:
            yield formula.operands[0]
        else:
            for operand in formula.operands:
                yield from angles(operand)


def with_pi(formula: Formula, spellings: Collection[str]) -> Formula:
    """The formula with these names taken for the number π, wherever they stand inside cos or sin."""
    if not isinstance(formula, Operation):
        return formula
    if formula.operator in ("cos", "sin"):
        return substitute_names(formula, dict.fromkeys(spellings, PI))
    return formula._replace(operands=tuple(with_pi(part, spellings) for part in formula.operands))


def degree(formula: Formula, variables: Collection[str]) -> float:
    """An upper bound on a formula's degree in some names. It is infinite if it is no polynomial in them."""
    if not isinstance(formula, Operation):
        return int(formula in variables)
    degrees = [degree(operand, variables) for operand in formula.operands]
    if formula.operator in ("+", "-") or not any(degrees):
        return max(degrees)
    if formula.operator == "*":
        return sum(degrees)
    return degrees[0] * formula.exponent if formula.operator == "^" and formula.exponent > 0 else float("inf")


def pi_degree(angle: Formula) -> int:
    """The power of π by which all terms of an angle are multiplied."""
    if not isinstance(angle, Operation):
        return int(angle == PI)
    degrees = list(map(pi_degree, angle.operands))
    if angle.operator != "+":
        return sum(degrees) * angle.exponent
    if len(set(degrees)) > 1:
        raise InputError("pi must multiply the whole of an angle, as in cos(2*pi/12)")
    return degrees[0]


def substitute_names(formula: Formula, replacements: Mapping[str, Formula]) -> Formula:
    """Substitute formulas for names, simultaneously."""
    if isinstance(formula, str):
        return replacements.get(formula, formula)
    if isinstance(formula, Operation):
        return formula._replace(
            operands=tuple(substitute_names(part, replacements) for part in formula.operands)
        )
    return formula
