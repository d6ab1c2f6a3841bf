"""Any discrete-time form as a script states it: A(L) w = B(L) ε, with the inputs among the w.

The formulas are only arranged here. Nothing is multiplied out, and no value is put in.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from math import comb
from typing import NamedTuple

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.algebra.formulas import Formula, Operation
from afim.algebra.functions import Scalar
from afim.model.form import Factor, Form
from afim.model.parts import Grid

LAG = "[z]"
"""The lag operator's name within a formula, which no parameter can have."""


class Equations(NamedTuple):
    ar: Grid
    ma: Grid
    covariance: Grid
    observed: tuple[int, ...]
    variables: tuple[str, ...]

    def angles(self) -> list[Formula]:
        entries = (entry for grid in (self.ar, self.ma, self.covariance) for row in grid for entry in row)
        return [angle for entry in entries for angle in formulas.angles(entry)]


class Turn(NamedTuple):
    """The size of an angle at the parameters' values, with its cosine and sine as formulas in a tangent."""

    angle: Formula
    cosine: Formula
    sine: Formula


def equations(form: Form) -> Equations:
    size = len(form.ar[0].formulas[0]) if form.ar else len(form.covariance)
    ar, ma, covariance = _operator(form.ar, size), _operator(form.ma, size), form.covariance_formulas
    inputs = len(form.input_covariance)
    if form.exog:
        through = tuple(tuple(map(_negated, row)) for row in _polynomial(form.exog))
        ar = _blocks(ar, _operator(form.input_ar, inputs), through)
        ma = _blocks(ma, _operator(form.input_ma, inputs))
        covariance = _blocks(covariance, form.input_covariance_formulas)
    names = form.variables or (*_numbered("y", size), *_numbered("x", inputs))
    return Equations(ar, ma, covariance, (*form.observed, *range(size, size + inputs)), names)


def turns(form: Form, stated: Equations) -> list[Turn]:
    """Each angle that stands in a cos or a sin. Every engine takes the sign out of those by itself."""
    exact = form.exact
    values: dict[str, Scalar] = {name: exact.field.symbol(name) for name in form.symbols if exact.field}
    values |= dict(zip(exact.parameters, exact.values, strict=True))
    found: dict[tuple[str, fmpq], Turn] = {}
    for angle in stated.angles():
        value = evaluate(angle, values)
        if isinstance(value, fmpq):
            symbol, size = None, abs(value)
        else:
            degrees = zip(value.field.symbols, value.numerator.degrees(), strict=True)
            symbol, size = next(name for name, d in degrees if d), abs(value.numerator.leading_coefficient())
        if size == 0:
            found["", size] = Turn(size, fmpq(1), size)
        else:
            measures = (a for a in form.angles if a.symbol == symbol and (size / a.unit).q == 1)
            basic = max(measures, key=lambda a: a.unit)
            found[symbol or "", size] = Turn(
                _product([size, symbol or fmpq(1)]), *_on_circle(basic.name, int((size / basic.unit).p))
            )
    return [found[key] for key in sorted(found)]


def _on_circle(tangent: str, multiple: int) -> tuple[Formula, Formula]:
    """The real and the imaginary part of (1 + it)²ⁿ/(1 + t²)ⁿ."""
    terms = [
        _product([fmpq((-1) ** (k // 2) * comb(2 * multiple, k)), _power(tangent, k)])
        for k in range(2 * multiple + 1)
    ]
    divisor = Operation("^", (_sum([fmpq(1), _power(tangent, 2)]),), -multiple)
    return Operation("*", (_sum(terms[::2]), divisor)), Operation("*", (_sum(terms[1::2]), divisor))


def _numbered(stem: str, count: int) -> list[str]:
    return [stem] if count == 1 else [f"{stem}{k}" for k in range(1, count + 1)]


def _operator(factors: Sequence[Factor], size: int) -> Grid:
    identity = tuple(tuple(fmpq(int(r == c)) for c in range(size)) for r in range(size))
    return reduce(_times, (_polynomial(factor) for factor in factors if factor.formulas), identity)


def _polynomial(factor: Factor) -> Grid:
    def entry(r: int, c: int) -> Formula:
        terms = [
            _product([fmpq(factor.sign), grid[r][c], _power(LAG, lag * factor.period)])
            for lag, grid in enumerate(factor.formulas, factor.first_lag)
        ]
        return _sum([fmpq(factor.first_lag * (r == c)), *terms])

    return tuple(tuple(entry(r, c) for c in range(len(row))) for r, row in enumerate(factor.formulas[0]))


def _times(left: Grid, right: Grid) -> Grid:
    columns = list(zip(*right, strict=True))
    return tuple(
        tuple(
            _sum(_product([a, b]) for a, b in zip(row, column, strict=True) if a != 0 and b != 0)
            for column in columns
        )
        for row in left
    )


def _blocks(first: Grid, second: Grid, corner: Grid | None = None) -> Grid:
    """[[first, corner], [0, second]]."""
    corner = corner or ((fmpq(),) * len(second[0]),) * len(first)
    left = (fmpq(),) * len(first[0])
    return (*(a + b for a, b in zip(first, corner, strict=True)), *(left + row for row in second))


def _power(name: str, exponent: int) -> Formula:
    return Operation("^", (name,), exponent) if exponent > 1 else name if exponent else fmpq(1)


def _negated(formula: Formula) -> Formula:
    return _product([fmpq(-1), formula])


def _sum(terms: Iterable[Formula]) -> Formula:
    kept = tuple(term for term in terms if term != 0)
    return Operation("+", kept) if len(kept) > 1 else kept[0] if kept else fmpq()


def _product(factors: Iterable[Formula]) -> Formula:
    """Without factors of 1, and with one sign in front."""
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
            kept += [abs(factor)] * (abs(factor) != 1)
    total = Operation("*", tuple(kept)) if len(kept) > 1 else kept[0] if kept else fmpq(1)
    return formulas.negative(total) if minus else total
