"""The values of its symbols at which a generically identifiable model has a singular information matrix F.

They are the common zeros of the maximal minors of `conditions.condition_matrix`. That matrix is far smaller
than F, and det F has further factors that vanish only outside the stationary region.
"""

from __future__ import annotations

from collections.abc import Iterator
from functools import reduce
from itertools import combinations
from math import comb, prod
from typing import Any, NamedTuple, cast

from flint import fmpq, fmpq_mpoly, fmpq_poly, fmpz_mpoly_ctx, fmpz_mpoly_vec

from afim.algebra import matrices
from afim.algebra.budget import Budget, BudgetExceededError
from afim.algebra.budgeted_determinants import determinant_up_to_sign
from afim.algebra.rational_functions import Field, Scalar, irreducible_factors, polynomial_text
from afim.algebra.stability import zeros
from afim.analysis.identifiability.conditions import condition_matrix
from afim.analysis.identifiability.nullspace import merge_overlapping, null_space
from afim.analysis.information.arma_inverse import is_univariate_arma
from afim.analysis.information.native import information_route
from afim.errors import InputError, UnsupportedError
from afim.model.form import Form
from afim.model.formatting import value_text
from afim.model.lag_step import lag_step, with_lags_divided
from afim.model.model import Model, form_of

Rows = list[list[fmpq_mpoly]]
_MAX_MINORS = 400
_MAX_TERM_PRODUCTS = 20_000_000
_MAX_TERMS = 50_000  # of a minor, which must still be factored and printed
_GROEBNER_LIMITS = (30, 200, 2000)  # polynomials, terms, bits


class Locus(NamedTuple):
    """The common zeros of some polynomials in the symbols."""

    polynomials: tuple[fmpq_mpoly, ...]

    def irreducibles(self, field: Field) -> list[Scalar]:
        """Irreducible polynomials such that the locus is the union of their real zeros."""
        total = self.polynomials[0]
        if len(self.polynomials) > 1:
            total = reduce(fmpq_mpoly.__add__, (p * p for p in self.polynomials))
        return [field.coprime(factor, field.one) for factor, _ in irreducible_factors(total)[1]]

    def text(self, field: Field) -> str:
        return " and ".join(_equation_text(p, field) for p in self.polynomials)


def singular_loci(model: Model) -> list[Locus]:
    """The loci whose union is the set on which the information matrix is singular."""
    form = form_of(model)
    form = with_lags_divided(form, lag_step(form))
    field = form.field
    assert field is not None
    rows = [field.clear_denominators(row)[0] for row in condition_matrix(form)]
    if not form.monic and matrices.generic_rank(rows) < len(form.parameters):
        raise UnsupportedError(
            "The exceptions are not listed, since a parameter moves a root on the unit circle; add it to "
            "`fixed` to see them."
        )
    budget = Budget(_MAX_TERM_PRODUCTS, terms=_MAX_TERM_PRODUCTS)
    try:
        blocks = _diagonal_blocks(_without_constant_pivots(rows, budget))
        minors_by_block = [_maximal_minors(block, budget) for block in blocks]
    except BudgetExceededError:
        raise UnsupportedError(
            "The exceptions are not listed, since their equations are too long to compute; give some of the "
            "symbols values with --set to see them."
        ) from None
    loci: list[Locus] = []
    for minors in minors_by_block:
        common = reduce(fmpq_mpoly.gcd, minors)
        candidates = [Locus((factor,)) for factor, _ in irreducible_factors(common)[1]]
        candidates.append(Locus(_simplify_generators([minor / common for minor in minors])))
        for locus in candidates:
            covered = any(_is_contained(locus, other) for other in loci)
            if not covered and all(_can_vanish(p, model, field) for p in locus.polynomials):
                loci = [other for other in loci if not _is_contained(other, locus)] + [locus]
    return loci


def resultant_sentences(form: Form) -> list[str]:
    """For an unrestricted univariate ARMA model whose singular set has a long equation: that set in words."""
    orders = [len(factor.values) for factor in (*form.ar, *form.ma) if factor.period == 1]
    unrestricted = not form.named_parameters and len(form.parameters) == sum(orders)
    if not (is_univariate_arma(form) and unrestricted and len(form.ar) == len(form.ma) == 1 < len(orders)):
        return []
    sentence = (
        "The exceptions are the zeros of the resultant of the AR and MA polynomials: the two have a common "
        "root, or both have a last coefficient of 0."
    )
    return [sentence] if min(orders) > 2 else []


def _is_contained(inner: Locus, outer: Locus) -> bool:
    return all(p in inner.polynomials for p in outer.polynomials)


def _without_constant_pivots(rows: Rows, budget: Budget) -> Rows:
    """Eliminate with constant pivots, which preserves the nullity at every value of the symbols."""
    while True:
        rows = [row for row in rows if not all(entry.is_zero() for entry in row)]
        pivots = ((r, c) for r, row in enumerate(rows) for c, v in enumerate(row) if v.total_degree() == 0)
        pivot = min(pivots, key=lambda pivot: sum(map(len, rows[pivot[0]])), default=None)
        if pivot is None:
            return rows
        pivot_row, column = rows.pop(pivot[0]), pivot[1]
        pivot_row = [entry / pivot_row[column] for entry in pivot_row]
        rows = [
            [
                a - budget.product(row[column], b)
                for c, (a, b) in enumerate(zip(row, pivot_row, strict=True))
                if c != column
            ]
            for row in rows
        ]


def _diagonal_blocks(rows: Rows) -> Iterator[Rows]:
    """The diagonal blocks of the matrix, each without the rows that are rational combinations of others."""
    supports = [frozenset(c for c, entry in enumerate(row) if not entry.is_zero()) for row in rows]
    for group in merge_overlapping(supports):
        block = [[row[c] for c in sorted(group)] for row, s in zip(rows, supports, strict=True) if s & group]
        if len(block) == len(group):  # the matrix has full column rank, so no row is redundant
            yield block
            continue
        flat = [{(c, m): v for c, entry in enumerate(row) for m, v in entry.terms()} for row in block]
        keys = list({key for row in flat for key in row})
        independent = matrices.pivot_columns([[row.get(key, fmpq()) for row in flat] for key in keys])
        yield [block[r] for r in independent]


def _maximal_minors(block: Rows, budget: Budget) -> list[fmpq_mpoly]:
    """The nonzero maximal minors. If there are too many, their sum of squares det(MᵀM), by Cauchy–Binet."""
    size = len(block[0])
    if comb(len(block), size) <= _MAX_MINORS:
        squares = [list(chosen) for chosen in combinations(block, size)]
    else:
        columns = matrices.transpose(block)
        gram = [[reduce(fmpq_mpoly.__add__, map(budget.product, a, b)) for b in columns] for a in columns]
        squares = [gram]
    minors = [determinant_up_to_sign(square, budget) for square in squares]
    if max(map(len, minors)) > _MAX_TERMS:
        raise BudgetExceededError
    return [minor for minor in minors if not minor.is_zero()]


def _simplify_generators(generators: list[fmpq_mpoly]) -> tuple[fmpq_mpoly, ...]:
    """Simpler polynomials with the same common zeros: a Gröbner basis, if it is within the size limits."""
    context = generators[0].context()
    if any(generator.is_constant() for generator in generators):
        return (context.constant(1),)
    integers = fmpz_mpoly_ctx.get(context.names(), "degrevlex")
    for _ in range(2):  # taking square-free parts can make a second basis simpler
        generators = [_square_free(generator) for generator in generators]
        vector = fmpz_mpoly_vec(
            [integers.from_dict({m: c.p for m, c in generator.terms()}) for generator in generators], integers
        )
        basis, complete = cast("tuple[Any, bool]", vector.buchberger_naive(limits=_GROEBNER_LIMITS))
        if complete:
            generators = [context.from_dict(p.to_dict()) for p in basis.autoreduction(groebner=True)]
    distinct = {str(p): p for p in map(_square_free, generators)}
    return tuple(sorted(distinct.values(), key=lambda p: (p.total_degree(), len(p), str(p))))


def _square_free(value: fmpq_mpoly) -> fmpq_mpoly:
    return prod((factor for factor, _ in irreducible_factors(value)[1]), start=value.context().constant(1))


def _can_vanish(value: fmpq_mpoly, model: Model, field: Field) -> bool:
    """Whether the polynomial may have a real zero at which the model is valid. False only if proved."""
    terms = list(value.terms())
    has_constant = any(not any(exponents) for exponents, _ in terms)
    if has_constant and all(c > 0 and not any(e % 2 for e in exponents) for exponents, c in terms):
        return False
    used = [index for index, degree in enumerate(value.degrees()) if degree > 0]
    if len(used) != 1:
        return True
    by_power = {int(exponents[used[0]]): c for exponents, c in terms}
    univariate = fmpq_poly([by_power.get(k, fmpq()) for k in range(max(by_power) + 1)])
    if (name := field.symbols[used[0]]) not in model.symbols:  # the tangent of a number is transcendental
        return any(angle.name == name and angle.symbol for angle in form_of(model).angles)
    rational = [root for root, _ in univariate.roots()]
    if sum(root.imag.is_zero() for root, _ in zeros(univariate)) > len(rational):
        return True
    return any(_is_singular_at(model, name, root) for root in rational)


def _is_singular_at(model: Model, name: str, value: fmpq) -> bool:
    try:
        form = information_route(form_of(model.substitute({name: value}))).form
    except InputError:
        return False
    # Where a root reaches the unit circle, ∂f may lose rank though the parameters stay identifiable.
    return form.monic or bool(null_space(form))


def _equation_text(value: fmpq_mpoly, field: Field) -> str:
    """The equation `value = 0`, rearranged: `a = b` for a − b, and `a = 0.5` for 1 − 2a."""
    context = field.context
    if value.total_degree() == 1:
        index = next(k for k, degree in enumerate(value.degrees()) if degree > 0)
        rest = context.gen(index) - value / value.derivative(index)
        if rest.is_constant():
            return f"{field.symbols[index]} = {value_text(field.coprime(rest, field.one))}"
        return f"{field.symbols[index]} = {polynomial_text(rest, field.symbols)}"
    sides = [context.from_dict({m: abs(c) for m, c in value.terms() if sign * c > 0}) for sign in (1, -1)]
    return " = ".join(polynomial_text(side, field.symbols) for side in sides)
