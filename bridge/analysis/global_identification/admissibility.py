"""The admissible region of the parameter space.

A point is admissible if it is stationary except for the model's unit roots, has a positive semidefinite
covariance, is invertible if the model is of an ARMA family, and satisfies `assume`.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from math import prod
from typing import Any, NamedTuple

from flint import fmpq, fmpq_mpoly, fmpq_poly

from afim.algebra import formulas
from afim.algebra.algebraic import Algebraic, Real, as_polynomial, sign, value_at
from afim.algebra.evaluation import evaluate
from afim.algebra.ideals import Basis, remainder
from afim.algebra.points import Point
from afim.algebra.polynomials import SymbolicPolynomial
from afim.algebra.stability import routh_parameters, self_reciprocal_factor, zeros_outside_disc
from afim.algebra.threads import cached_property
from afim.analysis.global_identification.equations import EquivalenceEquations
from afim.analysis.global_identification.values import (
    Values,
    assumed_inequalities,
    parameter_values,
    satisfies,
    sign_at,
    values_at,
)
from afim.analysis.spectral_density.rational_functions import Row, accumulate
from afim.analysis.spectral_density.symbolic import SymbolicSystem, z_coefficients
from afim.model.model import Model
from afim.model.roots import triangular_blocks
from afim.model.time import DISCRETE

_MAX_EXPANDED_ROWS = 4  # a larger ARMA factor has a determinant too costly to expand in the unknowns


class SignConstraint(NamedTuple):
    """A constraint that a polynomial in the unknowns is positive or, if not `strict`, nonnegative."""

    polynomial: fmpq_mpoly
    strict: bool


class AdmissibleRegion:
    """Exact tests of admissibility for the solutions of the equivalence equations."""

    def __init__(self, model: Model, problem: EquivalenceEquations) -> None:
        self.problem, self.model_values = problem, parameter_values(model)
        self.assumed = assumed_inequalities(model)
        form, symbolic = problem.form, problem.symbolic
        self.operators: list[list[Row]]
        """Square matrices of polynomials in z, whose determinants must be stable."""
        self.unit_roots = fmpq_poly([1])
        if problem.statement.determinant_ratio:
            self.operators = list(_diagonal_blocks(symbolic.ar))
            self.unit_roots = self_reciprocal_factor(problem.ar_determinant)
        elif form.time is DISCRETE:
            self.operators = [symbolic.factor(factor, period=1) for factor in (*form.ar, *form.ma)]
        else:
            self.operators = [[{0: part}] for part in symbolic.carma_polynomials[:2]]

    def parameter_values(self, point: Point) -> Values:
        return values_at(self.problem, self.model_values, point)

    def admits(self, point: Point) -> bool:
        """Whether a solution of the equations is admissible."""
        return (
            all(sign(value_at(p, point)) >= 0 for p in self._semidefiniteness_conditions)
            and self._is_stable(prod(self._determinants_at(point), start=SymbolicPolynomial([fmpq(1)])))
            and satisfies(self.parameter_values(point), self.assumed)
        )

    def is_locally_admissible(self, point: Point, basis: Basis) -> bool:
        """Whether all real zeros of the basis near an admissible zero are admissible too.

        They are if every constraint that is active at the point is active on the whole variety.
        """
        active = [p for p, _ in self.conditions if value_at(p, point) == 0]
        values, angles = self.parameter_values(point), self.problem.statement.unknowns.angle_parameters
        on_angles = (bound for bound in self.assumed if angles.keys() & formulas.names(bound.difference))
        if any(sign_at(inequality, values) == 0 for inequality in on_angles):
            return False
        if not self.unit_roots.is_one():
            for determinant, at_point in zip(self._determinants, self._determinants_at(point), strict=True):
                shared = _monic_gcd(at_point, self.unit_roots).coeffs()
                if any(isinstance(value, Algebraic) for value in shared):
                    return False
                ring = self.problem.ring
                divisor = ring.field.parts(ring.lift(fmpq_poly(shared)))[0]
                active += z_coefficients(ring, determinant % divisor)
        return all(remainder(p, basis).is_zero() for p in active)

    def excludes(self, basis: Basis) -> bool:
        """Whether every zero of the basis is proved to have an inadmissible root."""
        ring = self.problem.ring
        lifted = [p.project_to_context(ring.field.context) for p in basis]
        for determinant in self._determinants:
            reduced = remainder(determinant, lifted)
            coefficients = [remainder(p, basis) for p in z_coefficients(ring, reduced)]
            for factor, _ in reduced.factor()[1]:
                if not ring.holds_symbols(factor) and not self._is_stable(ring.polynomial(factor)):
                    return True
            # last/first is the product of the inverse roots up to sign, so it is below 1 if they all are.
            if len(coefficients) > 1 and self.problem.form.time is DISCRETE:
                first, last = coefficients[0], coefficients[-1]
                ratio = last.leading_coefficient() / first.leading_coefficient()
                too_large = abs(ratio) >= 1 if self.unit_roots.is_one() else abs(ratio) > 1
                if too_large and last == first * ratio:
                    return True
        return False

    @cached_property
    def conditions(self) -> list[SignConstraint]:
        """The polynomial constraints: those on Σ, and those of `assume` that involve no angle."""
        conditions = [SignConstraint(p, False) for p in self._semidefiniteness_conditions]
        problem = self.problem
        for difference, signs in self.assumed:
            if not problem.statement.unknowns.angle_parameters.keys() & formulas.names(difference):
                value = evaluate(difference, problem.symbolic.values)
                numerator, denominator = problem.ring.field.parts(value)
                same_sign = numerator * denominator
                required = same_sign * (same_sign if -1 in signs and 1 in signs else sum(signs))
                strict = 0 not in signs
                conditions += [SignConstraint(p, strict) for p in z_coefficients(problem.ring, required)]
        return conditions

    @cached_property
    def _semidefiniteness_conditions(self) -> list[fmpq_mpoly]:
        """The coefficients of det(zI + Σ) by block: all are nonnegative if and only if Σ is semidefinite.

        In the ARMA families the equations determine Σ, so no condition is needed.
        """
        if not self.problem.statement.determinant_ratio:
            return []
        symbolic, coefficients = self.problem.symbolic, []
        shifted = [accumulate({r: symbolic.z}, fmpq(1), row) for r, row in enumerate(symbolic.covariance)]
        for block in _diagonal_blocks(shifted):
            *lower, leading = z_coefficients(symbolic.ring, symbolic.determinant(block))
            coefficients += [p / leading for p in lower if not p.is_zero()]
        return coefficients

    @cached_property
    def _determinants(self) -> list[fmpq_mpoly]:
        problem = self.problem
        return [
            problem.symbolic.determinant(operator)
            for operator in self.operators
            if problem.statement.determinant_ratio or len(operator) <= _MAX_EXPANDED_ROWS
        ]

    def _determinants_at(self, point: Point) -> Iterator[SymbolicPolynomial]:
        """The operators' determinants at a point, as polynomials in z.

        They are expanded in z and the primitive element of the point's number field, which is substituted
        afterwards.
        """
        root = next((value.root for value in point if isinstance(value, Algebraic)), None)
        bivariate = SymbolicSystem.with_indeterminates(self.problem.form, ["[x]"])
        functions = bivariate.ring.field

        def entry(value: Any) -> Any:
            parts = (as_polynomial(value_at(p, point)).coeffs() for p in self.problem.coefficients(value))
            terms: dict[Any, fmpq] = {(j, k): c for k, part in enumerate(parts) for j, c in enumerate(part)}
            return functions.coprime(functions.context.from_dict(terms), functions.one)

        for operator in self.operators:
            rows = [accumulate({}, fmpq(1), {c: entry(v) for c, v in row.items()}) for row in operator]
            at: list[Real] = [root.number(fmpq_poly([0, 1])) if root else fmpq()]
            coefficients = z_coefficients(bivariate.ring, bivariate.determinant(rows))
            yield SymbolicPolynomial([value_at(p, at) for p in coefficients])

    def _is_stable(self, value: Any) -> bool:
        """Whether all roots of the polynomial are in the stable region, except for the model's unit roots."""
        coefficients = (value // _monic_gcd(value, self.unit_roots)).coeffs()
        if self.problem.form.time is not DISCRETE:
            try:
                monic = [c / coefficients[-1] for c in reversed(coefficients)]
                return all(sign(parameter) > 0 for parameter in routh_parameters(monic))
            except ZeroDivisionError:
                return False
        if all(isinstance(c, fmpq) for c in coefficients):
            return zeros_outside_disc(fmpq_poly(coefficients))
        while len(coefficients) > 1:  # the Schur–Cohn recursion
            if sign(coefficients[0] ** 2 - coefficients[-1] ** 2) <= 0:
                return False
            ratio = coefficients[-1] / coefficients[0]
            coefficients = [
                a - ratio * b for a, b in zip(coefficients[:-1], coefficients[:0:-1], strict=True)
            ]
        return True


def _monic_gcd(first: Any, second: fmpq_poly) -> Any:
    """The monic greatest common divisor, by Euclid's algorithm over the field of the coefficients."""
    a, b = SymbolicPolynomial(list(first.coeffs())), SymbolicPolynomial(list(second.coeffs()))
    while not b.is_zero():
        a, b = b, a % b
    return a * (1 / a[a.degree()])


def _diagonal_blocks(rows: Sequence[Row]) -> Iterator[list[Row]]:
    pattern = [[fmpq(int(c in row)) for c in range(len(rows))] for row in rows]
    for block in triangular_blocks([pattern]):
        yield [{k: rows[r][c] for k, c in enumerate(block.columns) if c in rows[r]} for r in block.rows]
