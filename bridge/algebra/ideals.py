"""Polynomial ideals over the rationals, represented by reduced Gröbner bases in the degrevlex order."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from math import lcm
from typing import Any, TypeAlias, cast

from flint import fmpq, fmpq_mat, fmpq_mpoly, fmpq_mpoly_ctx, fmpz_mpoly_ctx, fmpz_mpoly_vec

from afim.errors import UnsupportedError

Basis: TypeAlias = list[fmpq_mpoly]
Solver: TypeAlias = Callable[[Sequence[fmpq_mpoly]], Basis]
"""A function from one or more polynomials to the reduced Gröbner basis of their ideal."""

_LIMITS = (400, 3_000, 30_000)  # polynomials, terms, bits
_MAX_MATRIX_ENTRIES = 4_000_000


def _degrevlex_key(powers: Sequence[int]) -> tuple[int, list[int]]:
    return sum(powers), [-power for power in reversed(powers)]


def canonical_basis(basis: Sequence[fmpq_mpoly]) -> Basis:
    """The polynomials made monic and sorted by leading term, so that all engines give one reduced basis."""
    monic = (p / p.leading_coefficient() for p in basis if not p.is_zero())
    return sorted(monic, key=lambda p: _degrevlex_key(p.monomial(0)))


def remainder(value: fmpq_mpoly, basis: Sequence[fmpq_mpoly]) -> fmpq_mpoly:
    """The normal form of a polynomial modulo a Gröbner basis."""
    while True:
        before = value
        for divisor in basis:
            value = value % divisor
        if value == before:
            return value


def simplify_generators(polynomials: Sequence[fmpq_mpoly]) -> Basis:
    """Simpler generators of the same ideal, by row reduction and substitution of the linear ones."""
    rest, linear = canonical_basis(polynomials), []
    while rest:
        terms = sorted({powers for p in rest for powers in p.monoms()}, key=_degrevlex_key, reverse=True)
        if len(terms) * len(rest) <= _MAX_MATRIX_ENTRIES:
            column_of, matrix = {powers: k for k, powers in enumerate(terms)}, fmpq_mat(len(rest), len(terms))
            for r, p in enumerate(rest):
                for powers, coefficient in p.terms():
                    matrix[r, column_of[powers]] = coefficient
            echelon, rank = matrix.rref()
            rows = (zip(terms, row, strict=True) for row in echelon.tolist()[:rank])
            rest = [rest[0].context().from_dict({m: c for m, c in row if c}) for row in rows]
        new_linear = [p for p in rest if p.total_degree() < 2]
        if not new_linear:
            break
        linear += new_linear
        rest = canonical_basis([remainder(p, new_linear) for p in rest])
    return canonical_basis(linear + rest)


def groebner(polynomials: Sequence[fmpq_mpoly]) -> Basis:
    """The reduced Gröbner basis by FLINT's Buchberger algorithm, or UnsupportedError if it is too large."""
    context, generators = polynomials[0].context(), simplify_generators(polynomials)
    if not generators or generators[0].is_constant():
        return generators[:1]
    integers = fmpz_mpoly_ctx.get(context.names(), "degrevlex")
    integral = (p * lcm(*(int(c.q) for c in p.coeffs())) for p in generators)
    vector = fmpz_mpoly_vec([integers.from_dict({m: c.p for m, c in p.terms()}) for p in integral], integers)
    unreduced, complete = cast("tuple[Any, bool]", vector.buchberger_naive(limits=_LIMITS))
    if not complete:
        raise UnsupportedError("the equations are too large for FLINT's Gröbner bases")
    minimal: Basis = []
    for p in canonical_basis([context.from_dict(p.to_dict()) for p in unreduced]):
        if not any(divides(other.monomial(0), p.monomial(0)) for other in minimal):
            minimal.append(remainder(p, minimal))
    return minimal


def divides(first: Sequence[int], second: Sequence[int]) -> bool:
    """Whether the first monomial divides the second. Both are given by their exponents."""
    return all(a <= b for a, b in zip(first, second, strict=True))


def is_unit_ideal(basis: Basis) -> bool:
    """Whether the ideal of a Gröbner basis has no zeros, even complex ones."""
    return any(p.is_constant() for p in basis)


def free_variables(basis: Basis, count: int) -> list[int]:
    """The indices of a maximal set of variables that are independent modulo the ideal of leading terms.

    The set is empty if and only if the ideal has finitely many zeros.
    """
    supports = [{i for i, power in enumerate(p.monomial(0)) if power} for p in basis]
    free: set[int] = set()
    for index in range(count):
        if not any(support <= free | {index} for support in supports):
            free.add(index)
    return sorted(free)


def saturation(basis: Basis, index: int, value: fmpq, solver: Solver) -> Basis:
    """The saturation I : (x − value)^∞ for variable `index`: it removes the components on which x = value.

    This uses Bayer's method: in a homogeneous degrevlex basis, powers of the last variable can be divided
    out.
    """
    if not basis:
        return []
    context = basis[0].context()
    count = context.nvars()
    extended = fmpq_mpoly_ctx.get(("x", count + 1), "degrevlex")
    *gens, last = extended.gens()
    homogeniser = gens[index]  # the homogenising variable takes the position of variable `index`
    images = [last + homogeniser * value if k == index else gen for k, gen in enumerate(gens)]
    homogeneous = [
        extended.from_dict({(*m, p.total_degree() - sum(m)): c for m, c in p.terms()}).compose(
            *images, homogeniser
        )
        for p in basis
    ]
    inverse_images = [context.constant(1) if k == index else gen for k, gen in enumerate(context.gens())]
    divided = (p / last ** min(m[-1] for m in p.monoms()) for p in solver(homogeneous))
    return solver([p.compose(*inverse_images, context.gen(index) - value) for p in divided])
