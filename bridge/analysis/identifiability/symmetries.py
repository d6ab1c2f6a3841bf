"""Continuous symmetries: changes of the parameters that preserve the process exactly, beyond first order.

A symmetry is a polynomial vector field on the parameter space. Candidates are interpolated from the null
spaces at random points modulo a prime. Each is then proved by a polynomial identity in all the parameters.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement
from math import prod
from random import Random
from typing import TypeAlias

from flint import fmpq, fmpq_mpoly, nmod_mat

from afim.algebra import matrices
from afim.algebra.algebraic import value_at
from afim.algebra.modular import primes, rational_reconstruction
from afim.algebra.rational_functions import RationalFunction, Scalar, field
from afim.analysis.identifiability.conditions import (
    ModularConditions,
    NullSpaceConditions,
    SpectralConditions,
)
from afim.analysis.identifiability.linearity import has_linear_equations
from afim.analysis.identifiability.nullspace import Vector
from afim.analysis.spectral_density.polynomial_form import PolynomialForm, is_monic_allowing_trigonometry
from afim.analysis.spectral_density.rational_functions import Row
from afim.analysis.spectral_density.symbolic import SymbolicSystem, ring_of
from afim.errors import InputError, UnsupportedError
from afim.model.form import Form
from afim.model.perturbation import with_parameter_values
from afim.model.roots import triangular_blocks
from afim.model.time import DISCRETE

Symmetry: TypeAlias = dict[int, fmpq_mpoly]
"""A vector field: its nonzero components by parameter index, each a polynomial in the parameters."""
_FieldTerm: TypeAlias = tuple[int, tuple[int, ...]]
"""A monomial of a vector field: the index of its component, and the indices of its factors."""

# `check` has no deadline, so these limits keep the search to about a second.
_MAX_PARAMETERS = 100
_MAX_TERMS = 900
_MAX_WORK = 30_000  # random points × parameters²
_MAX_COUPLED = 12  # parameters in equations that must be solved together
_MAX_RESPONSE_TERMS = 2_000  # in the whole transfer function


def null_space_preserves_process(form: Form, vectors: Sequence[Vector]) -> bool:
    """Whether every point that differs from the model by a null vector is proved to give the same process."""
    if has_linear_equations(form):
        return True
    if form.field or (unknowns := _polynomial_form(form)) is None:
        return False
    steps = [f"[{k}]" for k in range(len(vectors))]
    ring, values = ring_of(form, steps), dict(unknowns.values)
    for step, vector in zip(steps, vectors, strict=True):
        for index, weight in vector.items():
            if form.parameters[index] in unknowns.angle_parameters or not isinstance(weight, fmpq):
                return False
            values[form.parameters[index]] += weight * ring.field.symbol(step)
    return _preserves_process(
        SymbolicSystem(unknowns.form, ring, values),
        lambda v: not any(v.numerator.degrees()[:-1]) and not any(v.denominator.degrees()[:-1]),
        min(len(steps), _coupled_parameter_count(form)),
    )


def find_symmetries(form: Form, vectors: Sequence[Vector]) -> list[Symmetry]:
    """Proved symmetries that are linearly independent at the model's values, at most one per null vector."""
    count = len(form.parameters)
    if form.time is not DISCRETE or (unknowns := _polynomial_form(form)) is None:
        return []
    usable = [i for i, name in enumerate(form.parameters) if name not in unknowns.angle_parameters]
    try:
        samples = _SampledNullSpaces(form, usable)
    except (InputError, ZeroDivisionError):
        # A power is too large at a random point, or a determinant is identically 0.
        return []
    varying = [i for i in usable if i in samples.varying]
    names = list(dict.fromkeys([*form.parameters, *unknowns.values, *form.symbols]))
    generic = SymbolicSystem.with_indeterminates(unknowns.form, names)
    coupled = _coupled_parameter_count(form)
    proved: list[Symmetry] = []
    directions: list[list[Scalar]] = []
    for terms in _candidate_terms(varying, usable):
        if len(proved) >= min(len(vectors), samples.nullity):
            break
        for candidate in samples.solutions(terms):
            direction = [
                value_at(candidate[i], form.exact.values) if i in candidate else fmpq() for i in range(count)
            ]
            is_independent = len(matrices.pivot_columns([*directions, direction])) > len(directions)
            if is_independent and _preserves_process(generic, _invariance_test(candidate, generic), coupled):
                proved.append(candidate)
                directions.append(direction)
    return proved


def lie_derivative(value: fmpq_mpoly, symmetry: Symmetry) -> fmpq_mpoly:
    """The Lie derivative of a polynomial along a vector field."""
    degrees = value.degrees()
    return sum(
        (component * value.derivative(i) for i, component in symmetry.items() if degrees[i] > 0), value * 0
    )


def _polynomial_form(form: Form) -> PolynomialForm | None:
    """The form without cos and sin. None if it is too large to search, or cannot be rewritten."""
    try:
        return PolynomialForm(form, reciprocals=False) if len(form.parameters) <= _MAX_PARAMETERS else None
    except UnsupportedError:
        return None


def _invariance_test(symmetry: Symmetry, generic: SymbolicSystem) -> Callable[[RationalFunction], bool]:
    """A test of whether a rational function has derivative 0 along the vector field."""
    context = generic.ring.field.context
    lifted = {index: component.project_to_context(context) for index, component in symmetry.items()}
    return lambda v: (
        lie_derivative(v.numerator, lifted) * v.denominator
        == v.numerator * lie_derivative(v.denominator, lifted)
    )


def has_small_transfer_function(form: Form) -> bool:
    """Whether the transfer function is small enough to compute with every parameter symbolic."""
    return len(form.parameters) <= _MAX_PARAMETERS and _coupled_parameter_count(form) <= _MAX_COUPLED


def _coupled_parameter_count(form: Form) -> int:
    """The largest number of parameters in one block of simultaneous equations."""
    single_block = [(range(form.dimension), range(form.dimension))]
    entries = [{(c.row, c.column) for c in cells if c.key.endswith("ar")} for cells in form.jacobian]
    lags = [[[fmpq(int(v != 0)) for v in row] for row in grid] for f in form.ar[:1] for grid in f.formulas]
    return max(
        sum(any(r in rows and c in columns for r, c in parameter_entries) for parameter_entries in entries)
        if len(rows) > 1
        else 0
        for rows, columns in (
            single_block if is_monic_allowing_trigonometry(form) else triangular_blocks(lags)
        )
    )


def _preserves_process(
    generic: SymbolicSystem, is_invariant: Callable[[RationalFunction], bool], coupled: int
) -> bool:
    """Whether the functions that determine the process are all invariant. False if too costly to prove."""

    def all_invariant(*parts: Sequence[Row]) -> bool:
        values = (value for rows in parts for row in rows for value in row.values())
        return all(isinstance(value, fmpq) or is_invariant(value) for value in values)

    form = generic.form
    try:
        if all_invariant(generic.ar, generic.ma, generic.exog, generic.covariance):
            return True
        if form.time is not DISCRETE:
            alpha, beta, last = generic.carma_polynomials
            scale = generic.covariance[0][0] * last * last if form.covariance_has_parameters else fmpq()
            return all_invariant([{0: beta / last / alpha, 1: scale}])
        if coupled > _MAX_COUPLED:
            return False
        if is_monic_allowing_trigonometry(form):
            return all_invariant(
                generic.covariance, generic.transfer_function, generic.input_transfer_function
            )
        entries = (value for row in generic.transfer_function for value in row.values())
        if sum(len(generic.ring.field.parts(value)[0]) for value in entries) > _MAX_RESPONSE_TERMS:
            return False
        return all_invariant([dict(enumerate(generic.density.values()))])
    except (ZeroDivisionError, InputError):
        return False


def _candidate_terms(varying: Sequence[int], usable: Sequence[int]) -> Iterator[list[_FieldTerm]]:
    """The monomials of growing families of vector fields: shifts and scalings, then degrees 1, 2 and 3."""
    yield [*((i, ()) for i in varying), *((i, (i,)) for i in varying)]
    products: list[tuple[int, ...]] = [()]
    for degree in (1, 2, 3):
        products += combinations_with_replacement(usable, degree)
        if len(products) * len(varying) > _MAX_TERMS:
            return
        yield [(i, product) for product in products for i in varying]


class _SampledNullSpaces:
    """The linear equations of the null space at random parameter values, modulo a prime."""

    def __init__(self, form: Form, non_angles: Sequence[int]) -> None:
        self.form, self.non_angles = form, non_angles
        self.prime, self.random = next(primes()), Random(0)
        self.context = field(form.parameters).context
        self.points: list[tuple[list[int], list[list[int]]]] = []
        self._add_point()
        rows = self.points[0][1]
        pivots = {next(c for c, value in enumerate(row) if value): row for row in rows}
        self.nullity = len(form.parameters) - len(rows)
        self.varying = {
            i for i in range(len(form.parameters)) if i not in pivots or sum(map(bool, pivots[i])) > 1
        }

    def _add_point(self) -> None:
        # An angle keeps its value, since its size is limited, and its tangent is drawn at random anyway.
        point = [self.random.getrandbits(30) + 1 for _ in self.form.parameters]
        form = with_parameter_values(self.form, {i: fmpq(point[i]) for i in self.non_angles})
        conditions = SpectralConditions(form) if form.field else NullSpaceConditions.of(form)
        assert isinstance(conditions, ModularConditions)
        echelon, rank = conditions.sample(self.prime, range(len(point))).rref()
        self.points.append((point, [list(map(int, row)) for row in echelon.tolist()[:rank]]))

    def solutions(self, terms: Sequence[_FieldTerm]) -> Iterator[Symmetry]:
        """The vector fields with these monomials that lie in the null space at every sampled point."""
        varying = {index for index, _ in terms}
        if not terms:
            return
        max_terms = max(sum(index == component for index, _ in terms) for component in varying)
        needed = max(max_terms, len(terms) // max(len(varying) - self.nullity, 1)) + 3
        if max_terms > 2 and needed * len(self.form.parameters) ** 2 > _MAX_WORK:
            return
        while len(self.points) < needed:
            self._add_point()
        equations = [[0] * len(terms)]
        for point, rows in self.points[:needed]:
            values = [prod(point[k] for k in product) for _, product in terms]
            equations += [
                [row[index] * value for (index, _), value in zip(terms, values, strict=True)]
                for row in rows
                if any(row[index] for index in varying)
            ]
        kernel, nullity = nmod_mat(equations, self.prime).nullspace()
        for column in range(nullity):
            residues = [int(kernel[row, column]) for row in range(len(terms))]
            weights = rational_reconstruction(residues, self.prime)
            candidate: Symmetry = {}
            for (index, product), weight in zip(terms, weights or (), strict=False):
                if weight != 0:
                    term = prod(map(self.context.gen, product), start=self.context.constant(weight))
                    candidate[index] = candidate[index] + term if index in candidate else term
            if candidate:
                yield candidate
