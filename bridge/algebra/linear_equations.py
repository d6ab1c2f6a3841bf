"""The parser of linear difference equations, such as `y[t] = phi*y[t-1] + e[t]`.

It extends the grammar of `formulas` with:

equation = sum "=" sum
atom     = … | name "[" "t" ["-" whole number] "]"

A lagged series is a leaf of the formula, whose name is its text, such as `y[t-1]`.
"""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra import formulas, notation
from afim.algebra.formulas import Formula, Operation, Parser
from afim.algebra.scalars import decimal
from afim.errors import InputError, quoted


class LaggedTerm(NamedTuple):
    coefficient: Formula
    series: str
    lag: int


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
        return f"{name}[t-{int(lag)}]" if int(lag) else f"{name}[t]"


def parse_side(text: str) -> Formula:
    return _EquationParser(text.translate(formulas.TYPOGRAPHY).strip(), bounded=True, functions=True).read()


def parse(text: str) -> tuple[Formula, Formula]:
    """Parse an equation into its left and right sides."""
    if len(text) > limits.FORMULA_LENGTH:
        raise InputError(f"it is longer than the limit of {limits.FORMULA_LENGTH:,} characters")
    sides = text.split("=")
    if len(sides) != 2 or not all(map(str.strip, sides)):
        raise InputError("expected two sides with one = between them")
    return parse_side(sides[0]), parse_side(sides[1])


def write(side: Formula) -> str:
    return notation.write(side, decimal)


def _first_series(formula: Formula) -> str | None:
    """The first lagged series in a formula. A parameter's label may contain brackets, but never `[t`."""
    return next((name for name in formulas.names(formula) if "[t" in name), None)


def terms(side: Formula) -> Iterator[LaggedTerm]:
    """Expand one side of an equation into terms. Refuses a nonlinear or a constant term."""
    first = _first_series(side)
    if first is None:
        if side != 0:
            raise InputError(
                f"{quoted(write(side))} is a constant term; a constant or a trend belongs in [regressors], "
                "and a series needs its time, as in y[t]"
            )
    elif not isinstance(side, Operation):
        series, _, time = first.partition("[t")
        yield LaggedTerm(fmpq(1), series, int(time[1:-1] or 0))
    elif side.operator == "+":
        for operand in side.operands:
            yield from terms(operand)
    elif side.operator == "-":
        yield from (t._replace(coefficient=formulas.negative(t.coefficient)) for t in terms(side.operands[0]))
    elif side.operator == "*":
        varying, *others = (operand for operand in side.operands if _first_series(operand))
        inner = list(terms(varying))
        if others:
            list(terms(others[0]))  # raises a more specific error if it is a divisor
            raise InputError(
                f"{first} times {_first_series(others[0])} is a product of two variables, which is not linear"
            )
        factors = tuple(operand for operand in side.operands if operand is not varying)
        for term in inner:
            parts = factors if term.coefficient == 1 else (*factors, term.coefficient)
            yield term._replace(coefficient=parts[0] if len(parts) == 1 else Operation("*", parts))
    elif side.operator == "^" and side.exponent == 1:
        yield from terms(side.operands[0])
    else:
        if side.operator == "^":
            position = "in a power" if side.exponent >= 0 else "in a divisor"
        else:
            position = f"inside {side.operator}"
        raise InputError(f"{first} stands {position}, and an equation must be linear in the variables")
