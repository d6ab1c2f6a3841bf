"""The calls that a script makes to its engine's functions, and the exact value of each.

A backend's `trace.j2` runs the script so that it prints, for each call,

    AFIM CALL <operation> ; <code> ; <answer> ; <argument> ; <argument> …

`code` repeats the call in the engine's own language. The answer and the arguments are rational functions
of z, or matrices of them as lists of rows. An integrator is too slow to trace, so it is replaced by a
function that returns 0, and its answer is left empty.
"""

from __future__ import annotations

import contextlib
import re
from collections.abc import Callable
from typing import NamedTuple

from flint import fmpq, fmpq_poly

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar, field
from afim.algebra.stability import zeros_outside_disc
from afim.engines.transcript import read_entry
from afim.errors import EngineError

_MARK = "AFIM CALL "
_FIELD = field(("z",))
_ROW = re.compile(r"\[([^][]*)\]")


class Call(NamedTuple):
    """A call as the trace printed it, and the entries of its exact value, row by row."""

    operation: str
    code: str
    arguments: list[str]
    expected: list[Scalar]


class _NoExactValueError(Exception):
    """The arguments are beyond what afim can evaluate exactly."""


def suspect_calls(output: str) -> list[Call]:
    """The distinct calls that did not give their exact value, or gave no answer, the shortest first."""
    calls = []
    for line in dict.fromkeys(map(str.strip, output.splitlines())):
        parts = [part.strip() for part in line.removeprefix(_MARK).split(";")]
        if not line.startswith(_MARK) or len(parts) < 4 or parts[0] not in _OPERATIONS:
            continue
        operation, code, answer, *arguments = parts
        # An `EngineError` is an entry that holds the model's symbols, or is not rational.
        with contextlib.suppress(EngineError, _NoExactValueError):
            expected = _OPERATIONS[operation](*arguments)
            if not answer or read_entries(answer) != expected:
                calls.append(Call(operation, code, arguments, expected))
    return sorted(calls, key=lambda call: len(call.code))


def read_entries(text: str) -> list[Scalar]:
    """The entries of a value, a list or a matrix, row by row."""
    return [entry for row in _matrix(text) for entry in row]


def _value(text: str) -> Scalar:
    return read_entry(text.strip(), {"z": _FIELD.symbol("z")})


def _matrix(text: str) -> Matrix:
    return [list(map(_value, row.split(","))) for row in _ROW.findall(text) or [text]]


def _fraction(text: str) -> tuple[fmpq_poly, fmpq_poly]:
    numerator, denominator = (
        sum((fmpq_poly([0] * int(k) + [c]) for (k,), c in part.terms()), fmpq_poly())
        for part in _FIELD.parts(_value(text))
    )
    return numerator, denominator


def _residue_sum(
    numerator: fmpq_poly, denominator: fmpq_poly, is_chosen: Callable[[fmpq_poly], bool]
) -> fmpq:
    """The sum of the residues at the zeros of some of the denominator's irreducible factors."""
    chosen = fmpq_poly([1])
    for factor, multiplicity in denominator.factor()[1]:
        if is_chosen(factor):
            chosen *= factor**multiplicity
    if chosen.degree() == 0:
        return fmpq()
    # The partial fraction over `chosen` is r/chosen, and its residues sum to the coefficient of 1/z.
    divisor, inverse, _ = (denominator // chosen).xgcd(chosen)
    remainder = numerator * inverse % chosen / divisor[0]
    return remainder[chosen.degree() - 1] / chosen[chosen.degree()]


def _mean_over_circle(function: str, *_limits: str) -> list[Scalar]:
    def is_inside(factor: fmpq_poly) -> bool:
        if factor[0] == 0 or zeros_outside_disc(fmpq_poly(factor.coeffs()[::-1])):
            return True
        if zeros_outside_disc(factor):
            return False
        raise _NoExactValueError  # its zeros are on the circle, or on both sides of it

    numerator, denominator = _fraction(function)
    return [_residue_sum(numerator, denominator * fmpq_poly([0, 1]), is_inside)]


def _residue(function: str, pole: str) -> list[Scalar]:
    point = read_entry(pole, {})
    assert isinstance(point, fmpq)
    return [_residue_sum(*_fraction(function), lambda factor: factor(point) == 0)]


def _remainder(dividend: str, divisor: str) -> list[Scalar]:
    remainder, z = _fraction(dividend)[0] % _fraction(divisor)[0], _FIELD.symbol("z")
    return [sum((c * z**k for k, c in enumerate(remainder.coeffs())), fmpq())]


def _product_entries(left: Matrix, right: Matrix) -> list[Scalar]:
    columns = matrices.transpose(right)
    return [
        sum((x * y for x, y in zip(row, column, strict=True)), fmpq()) for row in left for column in columns
    ]


def _inverse(matrix: Matrix) -> Matrix:
    if matrices.determinant(matrix) == 0:
        raise _NoExactValueError
    return matrices.inverse(matrix)


def _adjugate_and_determinant(text: str) -> list[Scalar]:
    matrix = _matrix(text)
    determinant = matrices.determinant(matrix)
    return [*(determinant * entry for row in _inverse(matrix) for entry in row), determinant]


_OPERATIONS: dict[str, Callable[..., list[Scalar]]] = {
    "integral": _mean_over_circle,
    "residue": _residue,
    "remainder": _remainder,
    "product": lambda left, right: _product_entries(_matrix(left), _matrix(right)),
    "solution": lambda matrix, right: _product_entries(_inverse(_matrix(matrix)), _matrix(right)),
    "adjugate": _adjugate_and_determinant,
}
"""Each gives the entries of the exact value from the printed arguments. docs/backends.md lists them."""
