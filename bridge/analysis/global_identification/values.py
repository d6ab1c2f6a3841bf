"""The parameter values at a solution of the equivalence equations, and whether they satisfy `assume`."""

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
from afim.analysis.global_identification.equations import EquivalenceEquations
from afim.analysis.spectral_density.polynomial_form import AngleIndeterminates
from afim.errors import UnsupportedError
from afim.model.assumptions import Inequality
from afim.model.model import Model, assumptions_of, form_of

Values: TypeAlias = Mapping[str, Real | arb]
"""Parameter values by name. They are exact, except that an angle may be a ball."""

BITS = 256
_ANGLE_TOLERANCE = fmpq(1, 2**100)  # far above the error of the rational cosine and sine


def evaluate_formula(formula: Formula, values: Mapping[str, Any]) -> Any:
    """Evaluate a formula without functions, in the arithmetic of the values: algebraic numbers or balls."""
    if isinstance(formula, fmpq | str):
        return values[formula] if isinstance(formula, str) else formula
    operands = [evaluate_formula(operand, values) for operand in formula.operands]
    if formula.operator in "+*":
        return reduce(add if formula.operator == "+" else mul, operands)
    if formula.operator == "-":
        return -operands[0]
    # `**` would give NaN for a ball that contains 0.
    power = reduce(mul, [operands[0]] * abs(formula.exponent), fmpq(1))
    return power if formula.exponent >= 0 else 1 / power


def as_ball(value: Real | arb) -> arb:
    return value if isinstance(value, arb) else enclosure(value, BITS)


def parameter_values(model: Model) -> dict[str, fmpq]:
    form = form_of(model)
    return {name: v for name, v in zip(form.parameters, form.values, strict=True) if isinstance(v, fmpq)}


def sign_at(inequality: Inequality, values: Values) -> int | None:
    """The sign of the difference of the inequality's two sides, or None if that divides by 0."""
    used = {name: values[name] for name in formulas.names(inequality.difference)}
    if not any(isinstance(value, arb) for value in used.values()):
        try:
            return sign(evaluate_formula(inequality.difference, used))
        except ZeroDivisionError:
            return None
    with working_precision(BITS):
        ball = evaluate_formula(inequality.difference, {name: as_ball(value) for name, value in used.items()})
        if not abs(ball) > _ANGLE_TOLERANCE:
            raise UnsupportedError("an angle is too close to a bound in `assume` to tell its side")
    return 1 if ball > 0 else -1


def assumed_inequalities(model: Model) -> list[Inequality]:
    return [inequality for assumption in assumptions_of(model) for inequality in assumption.inequalities]


def satisfies(values: Values, required: Iterable[Inequality]) -> bool:
    return all(sign_at(inequality, values) in inequality.signs for inequality in required)


def violated_assumptions(model: Model) -> list[str]:
    """The lines of `assume` that the model's values violate."""
    values = parameter_values(model)
    return [line.text for line in assumptions_of(model) if not satisfies(values, line.inequalities)]


def period_index(angle: fmpq, unit: fmpq) -> int:
    """The integer k for which angle·unit lies between (2k − 1)π and (2k + 1)π."""
    with working_precision(BITS):
        return round(float(arb(angle * unit) / (2 * arb.pi())))


def values_at(problem: EquivalenceEquations, model_values: Mapping[str, fmpq], point: Point) -> Values:
    """The parameter values at a solution. An angle is taken in the same period as in the model."""
    unknowns = dict(zip(problem.names, point, strict=True))
    angles = problem.statement.unknowns.angle_parameters

    def angle(name: str, pair: AngleIndeterminates) -> Real | arb:
        with working_precision(BITS):
            value_ball = arb.atan2(as_ball(unknowns[pair.sine]), as_ball(unknowns[pair.cosine]))
            value_ball = (value_ball + 2 * arb.pi() * period_index(model_values[name], pair.unit)) / pair.unit
            # Undo the approximation of cosine and sine where the angle is 0 or ± an angle of the model.
            exact_angles = [fmpq(), *(model_values[other] * side for other in angles for side in (1, -1))]
            matches = (value for value in exact_angles if abs(value_ball - value) < _ANGLE_TOLERANCE)
            return next(matches, value_ball)

    return {name: angle(name, angles[name]) if name in angles else unknowns[name] for name in model_values}
