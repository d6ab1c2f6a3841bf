"""The simplest functions of the parameters that can be estimated, in a model that is not identifiable.

Each is proved to be constant along the values that give the same process, and their gradients are
independent.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import comb, lcm, prod
from typing import NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mpoly

from afim.algebra import matrices
from afim.algebra.algebraic import value_at
from afim.algebra.functions import Field, RationalFunction, Scalar, field, polynomial_text
from afim.algebra.precision import working_precision
from afim.algebra.scalars import sympy_name
from afim.analysis.identifiability import symmetries
from afim.analysis.identifiability.determined import MOST_TERMS, determined
from afim.analysis.identifiability.linearity import has_linear_equations
from afim.analysis.identifiability.nullspace import Vector
from afim.analysis.identifiability.symmetries import Symmetry, derivative
from afim.analysis.information.routes import Route
from afim.analysis.systems.ring import ball
from afim.model.form import Form

_MOST_MONOMIALS = 700
_MOST_PARAMETERS = 500


class Estimable(NamedTuple):
    """A function, with its value and gradient at the model's values."""

    function: RationalFunction
    value: Scalar
    gradient: Vector

    def text(self) -> str:
        return self._written(self.function.field.symbols, "^")

    def serialised(self) -> str:
        """As SymPy reads it."""
        parts = (self.function.numerator, self.function.denominator)
        names = [
            sympy_name(name) if any(degrees) else name
            for name, *degrees in zip(self.function.field.symbols, *(p.degrees() for p in parts), strict=True)
        ]
        return self._written(names, "**")

    def _written(self, names: Sequence[str], power: str) -> str:
        top, bottom = self.function.numerator, self.function.denominator
        above, below = (polynomial_text(part, names, power) for part in (top, bottom))
        if bottom.is_one():
            return above
        above = f"({above})" if len(top) > 1 else above
        return (
            f"{above}/({below})"
            if len(bottom) > 1 or sum(map(bool, bottom.degrees())) > 1
            else f"{above}/{below}"
        )


def estimable(form: Form, vectors: Sequence[Vector]) -> list[Estimable]:
    """At most as many as the rank."""
    count = len(form.parameters)
    found: list[Estimable] = []
    echelon: dict[int, Vector] = {}
    for function in _candidates(form, vectors) if len(vectors) < count <= _MOST_PARAMETERS else ():
        if isinstance(function, fmpq) or (own := _at(function, form.exact.values)) is None:
            continue
        if any(sum((s * v[i] for i, s in own.gradient.items() if i in v), fmpq()) != 0 for v in vectors):
            continue
        rest = dict(own.gradient)
        for pivot, row in echelon.items():
            if pivot in rest:
                weight = rest[pivot] / row[pivot]
                changed = {i: rest.get(i, fmpq()) - weight * value for i, value in row.items()}
                rest = {i: value for i, value in (rest | changed).items() if value != 0}
        if rest:
            echelon[min(rest)] = rest
            found.append(own)
            if len(found) == count - len(vectors):
                break
    return found


def variances(functions: Sequence[Estimable], form: Form, reduced: Route) -> list[arb | None]:
    """Per observation, from the model with enough parameters fixed. None if one that is irregular enters."""
    places = [form.parameters.index(name) for name in reduced.form.parameters]
    irregular = {places[index] for index in reduced.irregular}
    regular = [not irregular & own.gradient.keys() for own in functions]
    bits = 128
    while any(regular):
        with working_precision(bits):
            slopes = arb_mat(
                [[ball(f.gradient.get(i, fmpq()), form.exact) for i in places] for f in functions]
            )
            covariance = slopes * reduced.inverse() * slopes.transpose()
        found = [covariance[k, k] if usable else None for k, usable in enumerate(regular)]
        # A combination that is known faster than √n has a variance of 0, which no precision proves.
        if bits > 4096 or all(v is None or v.rel_accuracy_bits() > 56 for v in found):
            return [v if v is not None and v > 0 and v.rel_accuracy_bits() > 56 else None for v in found]
        bits *= 4
    return [None] * len(functions)


def _at(function: RationalFunction, point: Sequence[Scalar]) -> Estimable | None:
    top, bottom = function.numerator, function.denominator
    if (divisor := value_at(bottom, point)) == 0:
        return None
    value = value_at(top, point) / divisor
    slopes = {
        i: (value_at(top.derivative(i), point) - value * value_at(bottom.derivative(i), point)) / divisor
        for i, degrees in enumerate(zip(top.degrees(), bottom.degrees(), strict=True))
        if any(degrees)
    }
    return Estimable(function, value, {i: slope for i, slope in slopes.items() if slope != 0})


def _candidates(form: Form, vectors: Sequence[Vector]) -> Iterator[Scalar]:
    """Functions that are constant where the process is, the simplest first."""
    functions = field(form.parameters)
    fields = [] if has_linear_equations(form) else symmetries.symmetries(form, vectors)
    if len(fields) == len(vectors):
        yield from _invariants(functions, fields)
    elif all(isinstance(v, fmpq) for own in vectors for v in own.values()) and symmetries.is_flat(
        form, vectors
    ):
        yield from _linear(functions, vectors)
    yield from determined(form)


def _linear(functions: Field, vectors: Sequence[Vector]) -> Iterator[Scalar]:
    """Those that no null vector moves. The parameters that end the vectors are in the others' sums."""
    ends, found = {max(vector): vector for vector in vectors}, []
    for index, name in enumerate(functions.symbols):
        if index not in ends:
            terms = [
                -v[index] * functions.symbol(functions.symbols[e]) for e, v in ends.items() if index in v
            ]
            found.append((len(terms), index, sum(terms, functions.symbol(name))))
    return (function for *_, function in sorted(found))


def _invariants(functions: Field, fields: Sequence[Symmetry]) -> Iterator[Scalar]:
    context, one = functions.context, functions.one
    moving = sorted({index for own in fields for index in own})
    yield from (functions.symbol(name) for i, name in enumerate(functions.symbols) if i not in moving)
    speeds = [speed for own in fields for speed in own.values()]
    used = sorted({*moving, *(i for speed in speeds for i, d in enumerate(speed.degrees()) if d > 0)})
    whole = prod(map(context.gen, moving), start=one)
    products = []
    for weights in _kernel(
        [[own.get(i, one * 0) * (whole / context.gen(i)) for own in fields] for i in moving]
    ):
        scale = lcm(*(int(weight.q) for weight in weights))
        scale *= -1 if sum(weights) < 0 else 1
        powers = zip(moving, weights, strict=True)
        factors = (functions.symbol(functions.symbols[i]) ** int((w * scale).p) for i, w in powers if w)
        products.append(prod(factors, start=fmpq(1)))

    def size(value: Scalar) -> tuple[int, int]:
        parts = functions.parts(value)
        return sum(int(part.total_degree()) for part in parts), sum(map(len, parts))

    monomials: list[fmpq_mpoly] = []
    for degree in range(1, 5):
        found = [value for value in products if size(value)[0] == degree]
        if comb(len(used) + degree, degree) <= _MOST_MONOMIALS:
            monomials += [
                prod(map(context.gen, c), start=one) for c in combinations_with_replacement(used, degree)
            ]
            for weights in _kernel([[derivative(monomial, own) for own in fields] for monomial in monomials]):
                terms = [
                    monomial * weight for monomial, weight in zip(monomials, weights, strict=True) if weight
                ]
                if len(terms) <= MOST_TERMS and terms[-1].total_degree() == degree:
                    total = sum(terms, one * 0) / terms[0].leading_coefficient()
                    found.append(functions.coprime(total * lcm(*(int(c.q) for c in total.coeffs())), one))
        yield from sorted(found, key=size)
    yield from sorted(products, key=size)


def _kernel(columns: Sequence[Sequence[fmpq_mpoly]]) -> list[list[fmpq]]:
    """The combinations of some vectors of polynomials that vanish."""
    rows: dict[object, list[fmpq]] = {None: [fmpq()] * len(columns)}
    for index, column in enumerate(columns):
        for place, entry in enumerate(column):
            for powers, coefficient in entry.terms():
                if (place, powers) not in rows:
                    rows[place, powers] = [fmpq()] * len(columns)
                rows[place, powers][index] = coefficient
    return [[v for v in vector if isinstance(v, fmpq)] for vector in matrices.kernel(list(rows.values()))]
