"""The search for simple estimable functions in a model that is not identifiable.

Each function is proved to be constant on the set of observationally equivalent points, and their gradients
are linearly independent. docs/methods.md lists the sources of the candidates.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import combinations_with_replacement
from math import comb, lcm, prod
from typing import NamedTuple

from flint import arb, arb_mat, fmpq, fmpq_mpoly

from afim.algebra import matrices
from afim.algebra.algebraic import value_at
from afim.algebra.precision import working_precision
from afim.algebra.rational_functions import Field, RationalFunction, Scalar, field, polynomial_text
from afim.algebra.scalars import sympy_name
from afim.analysis.identifiability import symmetries
from afim.analysis.identifiability.identified import MAX_FUNCTION_TERMS, identified_functions
from afim.analysis.identifiability.linearity import has_linear_equations
from afim.analysis.identifiability.nullspace import Vector
from afim.analysis.identifiability.symmetries import Symmetry, lie_derivative
from afim.analysis.information.routes import Route
from afim.analysis.spectral_density.rational_functions import to_ball
from afim.model.form import Form

_MAX_MONOMIALS = 700
_MAX_PARAMETERS = 500


class EstimableFunction(NamedTuple):
    """A rational function of the parameters, with its value and gradient at the model's values."""

    function: RationalFunction
    value: Scalar
    gradient: Vector

    def text(self) -> str:
        return self._format(self.function.field.symbols, "^")

    def serialised(self) -> str:
        """The function in SymPy's syntax."""
        parts = (self.function.numerator, self.function.denominator)
        names = [
            sympy_name(name) if any(degrees) else name
            for name, *degrees in zip(self.function.field.symbols, *(p.degrees() for p in parts), strict=True)
        ]
        return self._format(names, "**")

    def _format(self, names: Sequence[str], power: str) -> str:
        numerator, denominator = self.function.numerator, self.function.denominator
        above, below = (polynomial_text(part, names, power) for part in (numerator, denominator))
        if denominator.is_one():
            return above
        above = f"({above})" if len(numerator) > 1 else above
        is_compound = len(denominator) > 1 or sum(map(bool, denominator.degrees())) > 1
        return f"{above}/({below})" if is_compound else f"{above}/{below}"


def find_estimable_functions(form: Form, vectors: Sequence[Vector]) -> list[EstimableFunction]:
    """Estimable functions with independent gradients, at most `rank` of them, given the null `vectors`."""
    count = len(form.parameters)
    if not len(vectors) < count <= _MAX_PARAMETERS:
        return []
    chosen: list[EstimableFunction] = []
    echelon: dict[int, Vector] = {}
    for function in _candidates(form, vectors):
        if isinstance(function, fmpq) or (candidate := _evaluate(function, form.exact.values)) is None:
            continue
        gradient = candidate.gradient
        if any(sum((s * v[i] for i, s in gradient.items() if i in v), fmpq()) != 0 for v in vectors):
            continue
        # Keep the function only if its gradient is independent of the earlier ones.
        remainder = dict(gradient)
        for pivot, row in echelon.items():
            if pivot in remainder:
                weight = remainder[pivot] / row[pivot]
                changed = {i: remainder.get(i, fmpq()) - weight * value for i, value in row.items()}
                remainder = {i: value for i, value in (remainder | changed).items() if value != 0}
        if remainder:
            echelon[min(remainder)] = remainder
            chosen.append(candidate)
            if len(chosen) == count - len(vectors):
                break
    return chosen


def delta_method_variances(
    functions: Sequence[EstimableFunction], form: Form, reduced: Route
) -> list[arb | None]:
    """The delta-method variance per observation of each function, in the identified model `reduced`.

    A variance is None if the function depends on an irregular parameter, or if it is not provably positive.
    """
    indices = [form.parameters.index(name) for name in reduced.form.parameters]
    irregular = {indices[index] for index in reduced.irregular}
    regular = [not irregular & function.gradient.keys() for function in functions]
    bits = 128
    while any(regular):
        with working_precision(bits):
            rows = [[to_ball(f.gradient.get(i, fmpq()), form.exact) for i in indices] for f in functions]
            jacobian = arb_mat(rows)
            covariance = jacobian * reduced.inverse() * jacobian.transpose()
        diagonal = [covariance[k, k] if usable else None for k, usable in enumerate(regular)]
        # A superconsistent combination has asymptotic variance 0, which no working precision can confirm.
        if bits > 4096 or all(v is None or v.rel_accuracy_bits() > 56 for v in diagonal):
            return [v if v is not None and v > 0 and v.rel_accuracy_bits() > 56 else None for v in diagonal]
        bits *= 4
    return [None] * len(functions)


def _evaluate(function: RationalFunction, point: Sequence[Scalar]) -> EstimableFunction | None:
    """The function with its value and gradient at a point, or None at a pole."""
    numerator, denominator = function.numerator, function.denominator
    if (divisor := value_at(denominator, point)) == 0:
        return None
    value = value_at(numerator, point) / divisor
    gradient = {
        i: (value_at(numerator.derivative(i), point) - value * value_at(denominator.derivative(i), point))
        / divisor
        for i, degrees in enumerate(zip(numerator.degrees(), denominator.degrees(), strict=True))
        if any(degrees)
    }
    return EstimableFunction(function, value, {i: entry for i, entry in gradient.items() if entry != 0})


def _candidates(form: Form, vectors: Sequence[Vector]) -> Iterator[Scalar]:
    """Functions that are constant on observationally equivalent points, the simplest first."""
    functions = field(form.parameters)
    fields = [] if has_linear_equations(form) else symmetries.find_symmetries(form, vectors)
    is_rational = all(isinstance(v, fmpq) for vector in vectors for v in vector.values())
    if len(fields) == len(vectors):
        yield from _symmetry_invariants(functions, fields)
    elif is_rational and symmetries.null_space_preserves_process(form, vectors):
        yield from _linear_invariants(functions, vectors)
    yield from identified_functions(form)


def _linear_invariants(functions: Field, vectors: Sequence[Vector]) -> Iterator[Scalar]:
    """Linear functions whose gradients are orthogonal to the null space, those with fewer terms first.

    The basis is reduced, so there is one function for each parameter that is not the last of a null vector.
    """
    by_last_index, invariants = {max(vector): vector for vector in vectors}, []
    symbols = list(map(functions.symbol, functions.symbols))
    for index, symbol in enumerate(symbols):
        if index not in by_last_index:
            terms = [-v[index] * symbols[last] for last, v in by_last_index.items() if index in v]
            invariants.append((len(terms), index, sum(terms, symbol)))
    return (function for *_, function in sorted(invariants))


def _symmetry_invariants(functions: Field, fields: Sequence[Symmetry]) -> Iterator[Scalar]:
    """Functions whose derivative along every symmetry is zero, the simplest first.

    They are parameters, products of powers of parameters, and polynomials of degree up to 4.
    """
    context, one = functions.context, functions.one
    varying = sorted({index for symmetry in fields for index in symmetry})
    yield from (functions.symbol(name) for i, name in enumerate(functions.symbols) if i not in varying)
    components = [component for symmetry in fields for component in symmetry.values()]
    used = sorted({*varying, *(i for p in components for i, degree in enumerate(p.degrees()) if degree > 0)})
    varying_product = prod(map(context.gen, varying), start=one)
    products = []
    # ∏ θᵢ^wᵢ is invariant if Σ wᵢ vᵢ/θᵢ = 0 for each field v. Multiplying by ∏ θᵢ clears the denominators.
    log_derivatives = [
        [symmetry.get(i, one * 0) * (varying_product / context.gen(i)) for symmetry in fields]
        for i in varying
    ]
    for weights in _linear_relations(log_derivatives):
        scale = lcm(*(int(weight.q) for weight in weights))
        scale *= -1 if sum(weights) < 0 else 1
        powers = zip(varying, weights, strict=True)
        factors = (functions.symbol(functions.symbols[i]) ** int((w * scale).p) for i, w in powers if w)
        products.append(prod(factors, start=fmpq(1)))

    def size(value: Scalar) -> tuple[int, int]:
        parts = functions.parts(value)
        return sum(int(part.total_degree()) for part in parts), sum(map(len, parts))

    monomials: list[fmpq_mpoly] = []
    for degree in range(1, 5):
        invariants = [value for value in products if size(value)[0] == degree]
        if comb(len(used) + degree, degree) <= _MAX_MONOMIALS:
            monomials += [
                prod(c, start=one) for c in combinations_with_replacement(map(context.gen, used), degree)
            ]
            derivatives = [
                [lie_derivative(monomial, symmetry) for symmetry in fields] for monomial in monomials
            ]
            for weights in _linear_relations(derivatives):
                terms = [monomial * w for monomial, w in zip(monomials, weights, strict=True) if w]
                if len(terms) <= MAX_FUNCTION_TERMS and terms[-1].total_degree() == degree:
                    total = sum(terms, one * 0) / terms[0].leading_coefficient()
                    scale = lcm(*(int(c.q) for c in total.coeffs()))
                    invariants.append(functions.coprime(total * scale, one))
        yield from sorted(invariants, key=size)
    yield from sorted(products, key=size)


def _linear_relations(columns: Sequence[Sequence[fmpq_mpoly]]) -> list[list[fmpq]]:
    """A basis of the rational linear combinations of the given vectors of polynomials that vanish."""
    rows: dict[object, list[fmpq]] = defaultdict(lambda: [fmpq()] * len(columns))
    rows[None] = [fmpq()] * len(columns)  # so that the matrix has a row even if every polynomial is 0
    for index, column in enumerate(columns):
        for place, entry in enumerate(column):
            for powers, coefficient in entry.terms():
                rows[place, powers][index] = coefficient
    return [[v for v in vector if isinstance(v, fmpq)] for vector in matrices.kernel(list(rows.values()))]
