"""What is admissible: stationary but for the model's own unit roots, with a valid covariance, invertible
where the kind demands it, and within `assume`."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from functools import cached_property
from math import prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from afim.algebra import formulas
from afim.algebra.algebraic import Algebraic, Real, as_polynomial, sign, value_at
from afim.algebra.evaluation import evaluate
from afim.algebra.ideals import Basis, remainder
from afim.algebra.points import Point
from afim.algebra.polynomials import SymbolicPolynomial, numeric
from afim.algebra.stability import mirrored_part, routh_parameters, zeros_outside_disc
from afim.analysis.global_identification.problem import Problem
from afim.analysis.global_identification.values import (
    Values,
    inequalities,
    meets,
    own_values,
    sign_at,
    values_at,
)
from afim.analysis.systems.generic import Generic, by_power
from afim.analysis.systems.ring import Row, accumulate
from afim.model.model import Model, assumptions_of
from afim.model.roots import blocks
from afim.model.time import DISCRETE

_MOST_EXPANDED = 4  # rows of an ARMA factor whose determinant is worth expanding in the unknowns


class Condition(NamedTuple):
    """A polynomial in the unknowns that must be positive, or if not `strict`, at least 0."""

    polynomial: fmpq_mpoly
    strict: bool


class Region:
    def __init__(self, model: Model, problem: Problem) -> None:
        self.problem, self.own = problem, own_values(model)
        self.assumed = inequalities(assumptions_of(model))
        form, other = problem.form, problem.other
        self.operators: list[list[Row]]
        """Square matrices of polynomials in z, whose determinants must be stable."""
        self.unit_roots = fmpq_poly([1])
        if problem.statement.guard:
            self.operators = list(_blocks(other.ar))
            whole = problem.ring.polynomial(problem.own.determinant(problem.own.ar))
            self.unit_roots = mirrored_part(numeric(whole))
        elif form.time is DISCRETE:
            self.operators = [other.factor(factor, period=1) for factor in (*form.ar, *form.ma)]
        else:
            self.operators = [[{0: part}] for part in other.in_continuous_time[:2]]

    def values(self, point: Point) -> Values:
        return values_at(self.problem, self.own, point)

    def admits(self, point: Point) -> bool:
        """For a zero of the equations."""
        return (
            all(sign(value_at(p, point)) >= 0 for p in self._semidefinite)
            and self._stable(prod(self._determinants_at(point), start=SymbolicPolynomial([fmpq(1)])))
            and meets(self.values(point), self.assumed)
        )

    def stays_inside(self, point: Point, basis: Basis) -> bool:
        """Whether all real zeros of the basis near an admissible one are admissible too.

        They are if every bound that the point touches is touched by all of them.
        """
        touched = [p for p, _ in self.conditions if value_at(p, point) == 0]
        values, turns = self.values(point), self.problem.statement.unknowns.turns
        if any(
            sign_at(own, values) == 0 for own in self.assumed if turns.keys() & formulas.names(own.difference)
        ):
            return False
        if not self.unit_roots.is_one():
            for determinant, here in zip(self._determinants, self._determinants_at(point), strict=True):
                shared = _common(here, self.unit_roots).coeffs()
                if any(isinstance(value, Algebraic) for value in shared):
                    return False
                ring = self.problem.ring
                touched += by_power(ring, determinant % ring.field.parts(ring.lift(fmpq_poly(shared)))[0])
        return all(remainder(p, basis).is_zero() for p in touched)

    def excludes(self, basis: Basis) -> bool:
        """Whether every zero of the basis is explosive, because of a factor that none of them moves."""
        ring = self.problem.ring
        lifted = [p.project_to_context(ring.field.context) for p in basis]
        for determinant in self._determinants:
            coefficients = [remainder(p, basis) for p in by_power(ring, remainder(determinant, lifted))]
            for factor, _ in remainder(determinant, lifted).factor()[1]:
                if not ring.holds_symbols(factor) and not self._stable(ring.polynomial(factor)):
                    return True
            # The product of the inverse roots.
            if len(coefficients) > 1 and self.problem.form.time is DISCRETE:
                first, last = coefficients[0], coefficients[-1]
                ratio = last.leading_coefficient() / first.leading_coefficient()
                if last == first * ratio and (
                    abs(ratio) > 1 or (abs(ratio) == 1 and self.unit_roots.is_one())
                ):
                    return True
        return False

    @cached_property
    def conditions(self) -> list[Condition]:
        """Those on Σ, and those of `assume` that hold no angle."""
        found = [Condition(p, False) for p in self._semidefinite]
        problem = self.problem
        for difference, signs in self.assumed:
            if not problem.statement.unknowns.turns.keys() & formulas.names(difference):
                top, bottom = problem.ring.field.parts(evaluate(difference, problem.other.values))
                same_sign = top * bottom * (top * bottom if -1 in signs and 1 in signs else sum(signs))
                found += [Condition(p, 0 not in signs) for p in by_power(problem.ring, same_sign)]
        return found

    @cached_property
    def _semidefinite(self) -> list[fmpq_mpoly]:
        """The coefficients of det(z + Σ), block by block. In the ARMA families the equations settle Σ."""
        other, found = self.problem.other, []
        shifted = [accumulate({r: other.z}, fmpq(1), row) for r, row in enumerate(other.covariance)]
        for block in _blocks(shifted) if self.problem.statement.guard else ():
            *lower, leading = by_power(other.ring, other.determinant(block))
            found += [p / leading for p in lower if not p.is_zero()]
        return found

    @cached_property
    def _determinants(self) -> list[fmpq_mpoly]:
        wanted = (own for own in self.operators if self.problem.statement.guard or len(own) <= _MOST_EXPANDED)
        return list(map(self.problem.other.determinant, wanted))

    def _determinants_at(self, point: Point) -> Iterator[SymbolicPolynomial]:
        """The entries are taken as polynomials in z and the point's root, which then gets its value."""
        root = next((value.root for value in point if isinstance(value, Algebraic)), None)
        small = Generic.open(self.problem.form, ["[x]"])
        functions = small.ring.field

        def entry(value: Any) -> Any:
            parts = (as_polynomial(value_at(p, point)).coeffs() for p in self.problem.coefficients(value))
            terms: dict[Any, fmpq] = {(j, k): c for k, part in enumerate(parts) for j, c in enumerate(part)}
            return functions.coprime(functions.context.from_dict(terms), functions.one)

        for operator in self.operators:
            rows = [accumulate({}, fmpq(1), {c: entry(v) for c, v in row.items()}) for row in operator]
            at: list[Real] = [root.number(fmpq_poly([0, 1])) if root else fmpq()]
            yield SymbolicPolynomial([value_at(p, at) for p in by_power(small.ring, small.determinant(rows))])

    def _stable(self, value: Any) -> bool:
        """But for the model's own unit roots."""
        coefficients = (value // _common(value, self.unit_roots)).coeffs()
        if self.problem.form.time is not DISCRETE:
            try:
                monic = [c / coefficients[-1] for c in reversed(coefficients)]
                return all(sign(parameter) > 0 for parameter in routh_parameters(monic))
            except ZeroDivisionError:
                return False
        if all(isinstance(c, fmpq) for c in coefficients):
            return zeros_outside_disc(fmpq_poly(coefficients))
        while len(coefficients) > 1:  # Schur and Cohn
            if sign(coefficients[0] ** 2 - coefficients[-1] ** 2) <= 0:
                return False
            ratio = coefficients[-1] / coefficients[0]
            coefficients = [
                a - ratio * b for a, b in zip(coefficients[:-1], coefficients[:0:-1], strict=True)
            ]
        return True


def _common(first: Any, second: fmpq_poly) -> Any:
    """The monic greatest common divisor, in the coefficients' own arithmetic."""
    a, b = SymbolicPolynomial(list(first.coeffs())), SymbolicPolynomial(list(second.coeffs()))
    while not b.is_zero():
        a, b = b, a % b
    return a * (1 / a[a.degree()])


def _blocks(rows: Sequence[Row]) -> Iterator[list[Row]]:
    pattern = [[fmpq(int(c in row)) for c in range(len(rows))] for row in rows]
    for block in blocks([pattern]):
        yield [{k: rows[r][c] for k, c in enumerate(block.columns) if c in rows[r]} for r in block.rows]
