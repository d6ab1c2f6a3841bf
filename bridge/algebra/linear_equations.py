"""The parser of linear difference equations, such as `y[t] = phi*y[t-1] + e[t]`.

It extends the grammar of `formulas` with:

equation = sum "=" sum
atom     = … | name "[" "t" ["-" whole number] "]"

A lagged series is a leaf of the formula, whose name is its text, such as `y[t-1]`. With a lag operator, a
product needs no `*`, as in `(1 − 0.5L) y`, and the operator is a name like any other until the terms are
expanded.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Iterator
from functools import lru_cache
from typing import NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula, Operation, Parser
from afim.algebra.scalars import decimal
from afim.errors import InputError

_ONE = fmpq(1)
_SUPERSCRIPTS = str.maketrans("⁻⁰¹²³⁴⁵⁶⁷⁸⁹", "-0123456789")
_LABEL_OR_POWER = re.compile(r"`[^`]*+`|(⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]++)")


class LaggedTerm(NamedTuple):
    """coefficient · series[t − lag] · effect. An empty name stands for 1, so a constant term has neither."""

    coefficient: Formula
    series: str = ""
    lag: int = 0
    effect: str = ""


class _EquationParser(Parser):
    def unexpected(self) -> InputError:
        if self.token == "(":
            error = self.error(f"unexpected '(' at character {self.position + 1}")
            return InputError(f"{error}; write a lag as y[t-1], and products with *")
        return super().unexpected()

    def atom(self) -> Formula:
        named = formulas.is_name(self.token)
        name = super().atom()
        if self.token != "[" or not named or not isinstance(name, str):
            return name
        self.advance()
        sign, lag = "-", "0"
        start = self.advance()
        if self.token in ("+", "-"):
            sign, lag = self.advance(), self.advance()
        if start != "t" or not (lag.isascii() and lag.isdigit()) or self.advance() != "]":
            raise InputError(f"write the time of {name} as [t], or with a whole lag as [t-1]")
        if len(lag) > 20 or int(lag) > limits.ORDER:
            raise InputError(f"the lag of {name} is beyond the limit of {limits.ORDER:,}")
        if sign == "+" and int(lag):
            raise InputError(
                f"{name}[t+{lag}] is a lead; shift the equation back in time, so that its latest term is at t"
            )
        return _leaf(name, int(lag))


class _OperatorParser(_EquationParser):
    def product(self) -> Formula:
        factors = [super().product()]
        while self.token == "(" or formulas.is_name(self.token):
            factors.append(super().product())
        return self.combine("*", factors)


def split(text: str) -> list[str]:
    """Split text into equations, at line ends and `;`, without `#` comments.

    A line continues the one before if it has no `=` of its own.
    """
    equations: list[str] = []
    for statement in re.sub(r"#.*", "", text).split(";"):
        first = len(equations)
        for line in filter(
            None, (line.strip().removesuffix("\\").strip() for line in statement.splitlines())
        ):
            if len(equations) > first and not ("=" in line and "=" in equations[-1]):
                equations[-1] += f" {line}"
            else:
                equations.append(line)
    return equations


def _with_bracketed_times(text: str) -> str:
    """Rewrite LaTeX's y_{t-1} as y[t-1]. So is y_t, unless brackets elsewhere show that it is a name."""
    if "[t" not in text:
        if re.search(r"_t[-−+]\d+(?![\d.]|\s*\*)", text):
            raise InputError("write a lag as y[t-1] or y_{t-1}")
        text = re.sub(r"(?<=\w)_t\b", "[t]", text)
    return re.sub(r"_\{\s*(t\b[^{}]*)\}", r"[\1]", text)


@lru_cache(maxsize=512)  # a fit writes and reads the same equations several times
def parse_side(text: str, *, implicit_products: bool = False) -> Formula:
    text = _LABEL_OR_POWER.sub(lambda m: f"^{m[1].translate(_SUPERSCRIPTS)}" if m[1] else m[0], text)
    parser = _OperatorParser if implicit_products else _EquationParser
    return parser(text.translate(formulas.TYPOGRAPHY).strip(), bounded=True, functions=True).read()


def parse(text: str, *, implicit_products: bool = False) -> tuple[Formula, Formula]:
    """Parse an equation into its left and right sides."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"it is longer than the limit of {limits.FORMULA_LENGTH:,} characters")
    sides = _with_bracketed_times(text).split("=")
    if len(sides) != 2 or not all(map(str.strip, sides)):
        raise InputError("expected two sides with one = between them")
    left, right = (parse_side(side, implicit_products=implicit_products) for side in sides)
    return left, right


def write(side: Formula) -> str:
    return notation.write(side, decimal)


def terms(side: Formula, effects: Collection[str] = (), operator: str | None = None) -> list[LaggedTerm]:
    """Expand one side of an equation into terms that are linear in the series, and in the unit `effects`."""
    return [] if side == 0 else list(_Expansion(effects, operator).terms(side))


class _Expansion:
    def __init__(self, effects: Collection[str], operator: str | None) -> None:
        self.operator, self.bare_names = operator, {*effects, operator}

    def first_variable(self, formula: Formula) -> str | None:
        """The first series, unit effect or lag operator. A parameter's label never contains `[t`."""
        return next(
            (name for name in formulas.names(formula) if "[t" in name or name in self.bare_names), None
        )

    def terms(self, formula: Formula) -> Iterator[LaggedTerm]:
        first = self.first_variable(formula)
        if first is None:
            yield LaggedTerm(formula)
        elif formula == self.operator:
            yield LaggedTerm(_ONE, lag=1)
        elif not isinstance(formula, Operation):
            series, bracket, time = first.partition("[t")
            yield (
                LaggedTerm(_ONE, series, int(time[1:-1] or 0)) if bracket else LaggedTerm(_ONE, effect=first)
            )
        elif formula.operator == "+":
            for operand in formula.operands:
                yield from self.terms(operand) if operand != 0 else ()
        elif formula.operator == "-":
            yield from map(negated, self.terms(formula.operands[0]))
        elif formula.operator == "*":
            yield from self.product(formula.operands)
        elif formula.operator == "^" and formula.exponent == 1:
            yield from self.terms(formula.operands[0])
        elif first == self.operator:
            if formula.operator != "^" or formula.exponent < 0:
                raise InputError(
                    f"the lag operator {first} may stand only in a polynomial; to divide by one, give the "
                    f"quotient an equation of its own, as in (1 - a*{first})*w[t] = u[t]"
                )
            yield from (
                self.product(formula.operands * formula.exponent) if formula.exponent else [LaggedTerm(_ONE)]
            )
        else:
            position = f"inside {formula.operator}"
            if formula.operator == "^":
                position = "in a power" if formula.exponent >= 0 else "in a divisor"
            raise InputError(f"{first} stands {position}, and an equation must be linear in the variables")

    def product(self, operands: tuple[Formula, ...]) -> Iterator[LaggedTerm]:
        factors = [operand for operand in operands if not self.first_variable(operand)]
        expanded, *others = (
            list(self.terms(operand)) for operand in operands if self.first_variable(operand)
        )
        for other in others:
            if len(expanded) * len(other) > limits.TERMS:
                raise InputError(f"multiplied out, it would pass the limit of {limits.TERMS:,} terms")
            expanded = _collected(_times(left, right) for left in expanded for right in other)
        for term in expanded:
            parts = factors if term.coefficient == 1 and factors else [*factors, term.coefficient]
            yield term._replace(coefficient=parts[0] if len(parts) == 1 else Operation("*", tuple(parts)))


def negated(term: LaggedTerm) -> LaggedTerm:
    return term._replace(coefficient=formulas.negative(term.coefficient))


def _collected(terms: Iterable[LaggedTerm]) -> list[LaggedTerm]:
    """The terms, with like ones added up where their coefficients are numbers."""
    numbers: dict[tuple[str, int, str], fmpq] = {}
    others = []
    for term in terms:
        if isinstance(term.coefficient, fmpq):
            numbers[term[1:]] = numbers.get(term[1:], fmpq()) + term.coefficient
        else:
            others.append(term)
    return [LaggedTerm(number, *key) for key, number in numbers.items()] + others


def _times(left: LaggedTerm, right: LaggedTerm) -> LaggedTerm:
    if left.series and right.series:
        first, second = (_leaf(term.series, term.lag) for term in (left, right))
        raise InputError(f"{first} times {second} is a product of two variables, which is not linear")
    if left.effect and right.effect:
        raise InputError(f"{left.effect} times {right.effect} is a product of two unit effects")
    if left.lag + right.lag > limits.ORDER:
        raise InputError(f"a lag is beyond the limit of {limits.ORDER:,}")
    a, b = left.coefficient, right.coefficient
    if isinstance(a, fmpq) and isinstance(b, fmpq):
        coefficient: Formula = a * b
        if (a * b).height_bits() > 4 * limits.DIGITS:
            raise InputError(f"a value has more digits than the limit of {limits.DIGITS:,}")
    else:
        parts = (*_factors(a), *_factors(b))
        coefficient = Operation("*", parts) if len(parts) > 1 else parts[0]
    return LaggedTerm(
        coefficient, left.series or right.series, left.lag + right.lag, left.effect or right.effect
    )


def _factors(formula: Formula) -> tuple[Formula, ...]:
    if isinstance(formula, Operation) and formula.operator == "*":
        return formula.operands
    return () if formula == 1 else (formula,)


def _leaf(series: str, lag: int) -> str:
    return f"{series}[t-{lag}]" if lag else f"{series}[t]"
