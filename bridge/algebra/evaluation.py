"""The exact value and gradient of a formula, by forward-mode automatic differentiation."""

from __future__ import annotations

from collections.abc import Mapping
from math import comb

from flint import fmpq

from afim import limits
from afim.algebra.angles import PI_CONSTANT, Angle, cosine_and_sine, read_angle
from afim.algebra.formulas import FUNCTIONS, PI, Formula, pi_degree
from afim.algebra.rational_functions import RationalFunction, Scalar
from afim.errors import InputError

Gradient = dict[int, Scalar]
"""Partial derivatives by the variable's index. A missing index means a derivative of zero."""

_ONE = fmpq(1)


def evaluate(formula: Formula, values: Mapping[str, Scalar], *, bounded: bool = True) -> Scalar:
    return differentiate(formula, values, {}, bounded=bounded)[0]


def holds_pi(angle: Formula) -> bool:
    if (degree := pi_degree(angle)) not in (0, 1):
        raise InputError("an angle may be multiplied by pi once, as in cos(2*pi/12)")
    return bool(degree)


def differentiate(
    formula: Formula,
    values: Mapping[str, Scalar],
    variables: Mapping[str, int],
    *,
    bounded: bool = True,
    tangents: Mapping[Angle, Scalar] | None = None,
) -> tuple[Scalar, Gradient]:
    """The value of a formula, and its gradient with respect to `variables`, which maps names to indices.

    If `bounded`, a result that would exceed the limits on digits, degree or terms is refused. A formula with
    cos or sin needs the half-angle `tangents` of its basic angles.
    """
    if isinstance(formula, fmpq):
        return formula, {}
    if isinstance(formula, str):
        if formula == PI:  # an angle that holds π is evaluated as a multiple of it
            return _ONE, {}
        return values[formula], {variables[formula]: _ONE} if formula in variables else {}
    value, gradient = differentiate(
        formula.operands[0], values, variables, bounded=bounded, tangents=tangents
    )
    if formula.operator in FUNCTIONS:
        angle, tangents = read_angle(value, holds_pi(formula.operands[0])), tangents or {}
        cosine, sine = cosine_and_sine(angle, tangents)
        if angle.of_pi and gradient:
            gradient = _scale_gradient(gradient, tangents[PI_CONSTANT])
        value, derivative = (cosine, -sine) if formula.operator == "cos" else (sine, cosine)
        return value, _scale_gradient(gradient, derivative)
    if formula.operator == "-":
        return -value, _scale_gradient(gradient, -_ONE)
    if formula.operator == "^":
        exponent = formula.exponent
        if exponent < 0 and value == 0:
            raise InputError("division by zero")
        if bounded or abs(exponent) > 1:
            _check_power_size(value, abs(exponent))
        derivative = exponent * value ** (exponent - 1) if gradient and exponent else fmpq()
        return value**exponent, _scale_gradient(gradient, derivative)
    for operand in formula.operands[1:]:
        other, other_gradient = differentiate(operand, values, variables, bounded=bounded, tangents=tangents)
        if bounded:
            _check_operation_size(value, other, formula.operator)
        if formula.operator == "*":
            gradient = _scale_gradient(gradient, other)
            other_gradient = _scale_gradient(other_gradient, value)
            value = value * other
        else:
            value = value + other
        for index, derivative in other_gradient.items():
            gradient[index] = gradient[index] + derivative if index in gradient else derivative
    return value, gradient


def _scale_gradient(gradient: Gradient, factor: Scalar) -> Gradient:
    return {index: derivative * factor for index, derivative in gradient.items()}


def _size(value: Scalar) -> tuple[int, int, int]:
    """The bit length of the largest coefficient, the total degree and the number of terms."""
    if isinstance(value, fmpq):
        return value.height_bits(), 0, 1
    parts = (value.numerator, value.denominator)
    return (
        max(coefficient.height_bits() for part in parts for coefficient in part.coeffs()),
        max(int(part.total_degree()) for part in parts),
        max(len(part) for part in parts),
    )


def _check_power_size(value: Scalar, exponent: int) -> None:
    if exponent > 1:
        bits, degree, terms = _size(value)
        _check_size((bits - 1) * exponent, degree * exponent, 1)
        _check_size(0, 0, comb(terms + exponent - 1, exponent))


def _check_operation_size(left: Scalar, right: Scalar, operator: str) -> None:
    if isinstance(left, fmpq) and isinstance(right, fmpq):
        _check_size(left.height_bits() + right.height_bits(), 0, 1)
        return
    first, second = _size(left), _size(right)
    polynomials = not any(
        isinstance(v, RationalFunction) and not v.denominator.is_one() for v in (left, right)
    )
    if operator == "+" and polynomials:
        _check_size(max(first[0], second[0]), 0, first[2] + second[2])
    else:
        _check_size(first[0] + second[0], first[1] + second[1], first[2] * second[2])


def _check_size(bits: int, degree: int, terms: int) -> None:
    if bits > limits.DIGITS * 3.33:
        raise InputError(f"the value has more digits than the limit of {limits.DIGITS:,}")
    if degree > limits.DEGREE:
        raise InputError(f"the degree in the symbols is beyond the limit of {limits.DEGREE}")
    if terms > limits.TERMS:
        raise InputError(f"multiplied out, it would pass the limit of {limits.TERMS:,} terms")
