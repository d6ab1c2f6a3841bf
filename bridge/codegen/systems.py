"""A discrete-time model as one linear system A(L) w = B(L) ε, in which w includes the inputs.

The formulas are only rearranged. Products are not expanded and no value is substituted, since the
script must do that itself.

The templates bring such a system to the integral of the ARMA case. Let R and H be the observed rows of A⁻¹
and A⁻¹B, * the transpose at 1/z, and Jᵢ = (∂ᵢB − ∂ᵢA · A⁻¹B) Σ + ½ B ∂ᵢΣ. The derivative of the spectral
density is Xᵢ + Xᵢ*, with Xᵢ = R Jᵢ H*. The identification matrix multiplies it by |u|², where u is the gcd of
det A and its reversal. For the information H must be square. With M the latent variables' columns of A
followed by B, H⁻¹ Xᵢ H*⁻¹ is the last rows of M⁻¹ Jᵢ, weighted by Σ⁻¹ on each side. Factors on the unit
circle are divided out, and a remainder shows that a parameter moves one.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from math import comb
from typing import Literal, NamedTuple

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.algebra.formulas import Formula, Operation
from afim.algebra.rational_functions import Scalar
from afim.errors import UnsupportedError
from afim.model.draft import FormulaMatrix
from afim.model.form import Factor, Form

LAG = "[z]"
"""The lag operator's name within a formula, which no parameter can have."""


class LinearSystem(NamedTuple):
    """A, B and Var ε as matrices of formulas. `observed` indexes w, and `variables` names it."""

    ar: FormulaMatrix
    ma: FormulaMatrix
    covariance: FormulaMatrix
    observed: tuple[int, ...]
    variables: tuple[str, ...]

    def angles(self) -> list[Formula]:
        entries = (entry for grid in (self.ar, self.ma, self.covariance) for row in grid for entry in row)
        return [angle for entry in entries for angle in formulas.angles(entry)]


class RationalAngle(NamedTuple):
    """An angle's absolute value, with its cosine and sine as rational functions of a half-angle tangent."""

    angle: Formula
    cosine: Formula
    sine: Formula


def linear_system(form: Form) -> LinearSystem:
    """Raises UnsupportedError for an angle that holds π, whose tangent engines would simplify."""
    size = len(form.ar[0].formulas[0]) if form.ar else len(form.covariance)
    ar, ma = _multiply_factors(form.ar, size), _multiply_factors(form.ma, size)
    covariance = form.covariance_formulas
    inputs = len(form.input_covariance)
    if form.exog:
        input_block = tuple(tuple(_product([fmpq(-1), b]) for b in row) for row in _polynomial(form.exog))
        ar = _block_triangular(ar, _multiply_factors(form.input_ar, inputs), input_block)
        ma = _block_triangular(ma, _multiply_factors(form.input_ma, inputs))
        covariance = _block_triangular(covariance, form.input_covariance_formulas)
    names = form.variables or (*_numbered_names("y", size), *_numbered_names("x", inputs))
    system = LinearSystem(ar, ma, covariance, (*form.observed, *range(size, size + inputs)), names)
    if any(map(formulas.pi_degree, system.angles())):
        raise UnsupportedError("a script cannot hold pi in an angle; give the angle in radians")
    return system


def rational_angles(form: Form, system: LinearSystem) -> list[RationalAngle]:
    """The argument of each cos and sin at the parameter values, unsigned: engines simplify the sign."""
    exact = form.exact
    values: dict[str, Scalar] = {name: exact.field.symbol(name) for name in form.symbols if exact.field}
    values |= dict(zip(exact.parameters, exact.values, strict=True))
    angles: dict[tuple[str, fmpq], RationalAngle] = {}
    for angle in system.angles():
        value = evaluate(angle, values)
        if isinstance(value, fmpq):
            symbol, size = None, abs(value)
        else:
            degrees = zip(value.field.symbols, value.numerator.degrees(), strict=True)
            symbol, size = next(name for name, d in degrees if d), abs(value.numerator.leading_coefficient())
        if size == 0:
            angles["", size] = RationalAngle(size, fmpq(1), size)
        else:
            divisors = (a for a in form.angles if a.symbol == symbol and (size / a.unit).q == 1)
            base = max(divisors, key=lambda a: a.unit)
            angles[symbol or "", size] = RationalAngle(
                _product([size, symbol or fmpq(1)]), *_cosine_and_sine(base.name, int((size / base.unit).p))
            )
    return [angles[key] for key in sorted(angles)]


def _cosine_and_sine(tangent: str, multiple: int) -> tuple[Formula, Formula]:
    """cos nθ and sin nθ for t = tan(θ/2): the real and imaginary parts of (1 + it)²ⁿ/(1 + t²)ⁿ."""
    terms = [
        _product([fmpq((-1) ** (k // 2) * comb(2 * multiple, k)), _power(tangent, k)])
        for k in range(2 * multiple + 1)
    ]
    divisor = Operation("^", (_sum([fmpq(1), _power(tangent, 2)]),), -multiple)
    return Operation("*", (_sum(terms[::2]), divisor)), Operation("*", (_sum(terms[1::2]), divisor))


def _numbered_names(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}{k}" for k in range(1, count + 1)]


def _multiply_factors(factors: Sequence[Factor], size: int) -> FormulaMatrix:
    identity = tuple(tuple(fmpq(int(r == c)) for c in range(size)) for r in range(size))
    return reduce(_matrix_product, (_polynomial(factor) for factor in factors if factor.formulas), identity)


def _polynomial(factor: Factor) -> FormulaMatrix:
    def entry(r: int, c: int) -> Formula:
        terms = [
            _product([fmpq(factor.sign), grid[r][c], _power(LAG, lag * factor.period)])
            for lag, grid in enumerate(factor.formulas, factor.first_lag)
        ]
        return _sum([fmpq(factor.first_lag * (r == c)), *terms])

    return tuple(tuple(entry(r, c) for c in range(len(row))) for r, row in enumerate(factor.formulas[0]))


def _matrix_product(left: FormulaMatrix, right: FormulaMatrix) -> FormulaMatrix:
    columns = list(zip(*right, strict=True))
    return tuple(
        tuple(
            _sum(_product([a, b]) for a, b in zip(row, column, strict=True) if a != 0 and b != 0)
            for column in columns
        )
        for row in left
    )


def _block_triangular(
    first: FormulaMatrix, second: FormulaMatrix, corner: FormulaMatrix | None = None
) -> FormulaMatrix:
    """The block matrix [[first, corner], [0, second]]."""
    corner = corner or ((fmpq(),) * len(second[0]),) * len(first)
    left = (fmpq(),) * len(first[0])
    return (*(a + b for a, b in zip(first, corner, strict=True)), *(left + row for row in second))


def _power(name: str, exponent: int) -> Formula:
    if exponent == 0:
        return fmpq(1)
    return name if exponent == 1 else Operation("^", (name,), exponent)


def _sum(terms: Iterable[Formula]) -> Formula:
    return _combine("+", [term for term in terms if term != 0], empty=fmpq())


def _combine(operator: Literal["+", "*"], operands: Sequence[Formula], empty: fmpq) -> Formula:
    if len(operands) > 1:
        return Operation(operator, tuple(operands))
    return operands[0] if operands else empty


def _product(factors: Iterable[Formula]) -> Formula:
    """The product, flattened, with factors of 1 dropped and the signs collected in front."""
    minus, pending = False, list(factors)[::-1]
    kept: list[Formula] = []
    while pending:
        factor = pending.pop()
        if isinstance(factor, Operation) and factor.operator in ("-", "*"):
            minus ^= factor.operator == "-"
            pending += factor.operands[::-1]
        elif not isinstance(factor, fmpq):
            kept.append(factor)
        elif factor == 0:
            return factor
        else:
            minus ^= factor < 0
            if abs(factor) != 1:
                kept.append(abs(factor))
    total = _combine("*", kept, empty=fmpq(1))
    return formulas.negative(total) if minus else total
