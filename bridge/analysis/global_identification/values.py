"""The parameters at a zero of the equations, and whether they meet what is assumed."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import reduce
from operator import add, mul
from typing import Any, TypeAlias

from flint import arb, fmpq

from afim.algebra import formulas
from afim.algebra.algebraic import Real, enclosure, sign
from afim.algebra.formulas import Formula
from afim.algebra.points import Point
from afim.algebra.precision import working_precision
from afim.analysis.global_identification.problem import Problem
from afim.analysis.systems.unknowns import Turn
from afim.errors import InputError, UnsupportedError, quoted
from afim.model.assumptions import Assumption, Inequality
from afim.model.model import Model, assumptions_of, form_of

Values: TypeAlias = Mapping[str, Real | arb]
"""By name. Only an angle can be a ball."""

BITS = 256
_SAME_ANGLE = fmpq(1, 2**100)  # far above the error of a stand-in


def worked_out(formula: Formula, values: Mapping[str, Any]) -> Any:
    """In the values' own arithmetic."""
    if isinstance(formula, fmpq | str):
        return values[formula] if isinstance(formula, str) else formula
    operands = [worked_out(operand, values) for operand in formula.operands]
    if formula.operator in "+*":
        return reduce(add if formula.operator == "+" else mul, operands)
    if formula.operator == "-":
        return -operands[0]
    return operands[0] ** formula.exponent if formula.exponent >= 0 else 1 / operands[0] ** -formula.exponent


def as_ball(value: Real | arb) -> arb:
    return value if isinstance(value, arb) else enclosure(value, BITS)


def own_values(model: Model) -> dict[str, fmpq]:
    form = form_of(model)
    return {name: v for name, v in zip(form.parameters, form.values, strict=True) if isinstance(v, fmpq)}


def sign_at(inequality: Inequality, values: Values) -> int | None:
    """Of the difference of its sides; None where that divides by 0."""
    used = {name: values[name] for name in formulas.names(inequality.difference)}
    if not any(isinstance(value, arb) for value in used.values()):
        try:
            return sign(worked_out(inequality.difference, used))
        except ZeroDivisionError:
            return None
    with working_precision(BITS):
        ball = worked_out(inequality.difference, {name: as_ball(value) for name, value in used.items()})
        if not abs(ball) > _SAME_ANGLE:
            raise UnsupportedError("an angle is too close to a bound in `assume` to tell its side")
    return 1 if ball > 0 else -1


def inequalities(assumptions: Iterable[Assumption]) -> list[Inequality]:
    return [inequality for own in assumptions for inequality in own.inequalities]


def meets(values: Values, required: Iterable[Inequality]) -> bool:
    return all(sign_at(inequality, values) in inequality.signs for inequality in required)


def broken_assumptions(model: Model) -> list[str]:
    """The lines of `assume` that the model's own values do not meet."""
    values = own_values(model)
    return [own.text for own in assumptions_of(model) if not meets(values, own.inequalities)]


def require_own_assumptions(model: Model) -> None:
    if broken := broken_assumptions(model):
        raise InputError(f"assume: the model's own values break {quoted(broken[0])}")


def turn_of(own: fmpq, unit: fmpq) -> int:
    """How many whole turns lie between 0 and the middle of the turn that holds this angle."""
    with working_precision(BITS):
        return round(float(arb(own * unit) / (2 * arb.pi())))


def values_at(problem: Problem, own: Mapping[str, fmpq], point: Point) -> Values:
    at, turns = dict(zip(problem.names, point, strict=True)), problem.statement.unknowns.turns

    def angle(name: str, turn: Turn) -> Real | arb:
        with working_precision(BITS):
            found = arb.atan2(as_ball(at[turn.sine]), as_ball(at[turn.cosine]))
            found = (found + 2 * arb.pi() * turn_of(own[name], turn.unit)) / turn.unit
            # What equals a stand-in equals the angle that it stands for.
            typed = [fmpq(), *(own[other] * side for other in turns for side in (1, -1))]
            return next((value for value in typed if abs(found - value) < _SAME_ANGLE), found)

    return {name: angle(name, turns[name]) if name in turns else at[name] for name in own}
