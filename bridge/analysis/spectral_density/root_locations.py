"""Where the zeros of polynomials lie relative to the unit circle, decided for each irreducible factor.

A pole on the circle in the integrand of the information makes the information infinite, so this module also
finds the directions in parameter space along which it is finite.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import prod
from typing import Literal, NamedTuple, TypeAlias

from flint import fmpq, fmpq_mpoly

from afim.algebra import matrices
from afim.algebra.polynomials import reverse, to_fmpq_poly
from afim.algebra.rational_functions import Scalar
from afim.algebra.stability import has_zero_on_circle, zeros_outside_disc
from afim.analysis.spectral_density.density import RationalDensity, Traces
from afim.analysis.spectral_density.operators import Direction
from afim.analysis.spectral_density.rational_functions import product

Location: TypeAlias = Literal["inside", "outside", "both", "circle"]


class LocatedFactor(NamedTuple):
    """An irreducible factor, its multiplicity, and the location of its zeros.

    The location is `circle` if any zero is on the unit circle, and `both` if there are zeros on both sides,
    or if symbols leave that undecided.
    """

    factor: fmpq_mpoly
    multiplicity: int
    side: Location


class RootLocations:
    """Factors polynomials in z and locates their zeros, with the results cached."""

    def __init__(self, density: RationalDensity) -> None:
        self.density, self.ring = density, density.ring
        self._factorisations: dict[str, list[LocatedFactor]] = {}
        self._locations: dict[str, Location] = {}
        self.assumed_invertible = False
        """Whether any result so far has assumed that the symbols keep the transfer function H invertible."""

    def factors(self, value: fmpq_mpoly) -> list[LocatedFactor]:
        """The irreducible factors of a polynomial that have a zero other than z = 0."""
        key = str(value)
        if key not in self._factorisations:
            factors = [(f, int(n)) for f, n in value.factor()[1] if self.ring.degree(f) and f != self.ring.z]
            for factor, _ in factors:
                if str(factor) not in self._locations:
                    self._locations[str(factor)] = self._locate(factor)
            self._factorisations[key] = [
                LocatedFactor(factor, power, self._locations[str(factor)]) for factor, power in factors
            ]
        return self._factorisations[key]

    def poles(self, value: Scalar) -> list[LocatedFactor]:
        """The irreducible factors of a rational function's denominator, other than z."""
        return self.factors(self.ring.field.parts(value)[1])

    def poles_on_circle(self, value: Scalar) -> list[LocatedFactor]:
        """The factors of a rational function's denominator that have a zero on the unit circle."""
        return [part for part in self.poles(value) if part.side == "circle"]

    def unit_roots(self) -> Scalar:
        """The factor of det A that has its zeros on the unit circle, scaled to equal 1 at z = 0."""
        return self.normalised_product(self.poles_on_circle(1 / self.density.ar_determinant))

    def normalised_product(self, factors: Sequence[LocatedFactor]) -> Scalar:
        """The product of some factors with their multiplicities, scaled to equal 1 at z = 0."""
        field = self.ring.field
        total = prod((part.factor**part.multiplicity for part in factors), start=field.one)
        return field.fraction(total, total.subs({f"x{self.ring.symbol_count}": 0}))

    def _locate(self, factor: fmpq_mpoly) -> Location:
        if self.ring.has_free_symbols(factor):
            return self._assumed_location(factor)
        value = self.ring.to_rational_polynomial(factor)
        if zeros_outside_disc(value):
            return "outside"
        if zeros_outside_disc(to_fmpq_poly(reverse(value))):
            return "inside"
        return "circle" if has_zero_on_circle(value) else "both"

    def _assumed_location(self, factor: fmpq_mpoly) -> Location:
        """The location of a factor with symbols, if det A and det H have no zero inside the unit circle."""
        coefficients = self.ring.polynomial(factor).coeffs()
        ratio = coefficients[-1] / coefficients[0]  # ± the product of the reciprocals of the zeros
        reciprocal = self.ring.reverse(factor)
        for of_transfer in (False, True):  # det H is computed, and assumed stable, only if det A is no help
            determinant = self.density.transfer_determinant if of_transfer else self.density.ar_determinant
            stable = self.ring.field.parts(determinant)[0]
            outside = not stable.gcd(factor).is_constant()
            inside = not stable.gcd(reciprocal).is_constant()
            if not (outside or inside):
                continue
            self.assumed_invertible |= of_transfer
            if outside and inside:
                return "circle" if factor in (reciprocal, -reciprocal) else "both"
            if isinstance(ratio, fmpq) and not abs(ratio if outside else 1 / ratio) < 1:
                return "both"
            return "outside" if outside else "inside"
        return "both"


def finite_information_basis(
    traces: Traces,
    locations: RootLocations,
    directions: Sequence[Direction],
    only: Sequence[fmpq_mpoly] | None = None,
) -> list[Direction]:
    """A basis of the linear combinations of `directions` that have finite information.

    These are the combinations for which f^(−½) X f^(−½) is bounded on the unit circle, where ∂f = X + X*. The
    others move a pole or a zero that lies on the circle. X shows this where ∂f may not: as a root crosses the
    circle, f changes only in scale. The coefficient of the highest pole of the squared norm is a semidefinite
    form in the direction, so it vanishes on a subspace, in which the next pole is sought. If `only` is given,
    just the poles at the zeros of those factors count.
    """
    ring, basis = locations.ring, []
    while directions:
        terms = list(map(traces.density.rank_one_terms, directions))
        poles = [locations.poles_on_circle(traces.inner_product(term, term)) for term in terms]
        if only is not None:
            poles = [[pole for pole in factors if pole.factor in only] for factors in poles]
        basis += [direction for direction, factors in zip(directions, poles, strict=True) if not factors]
        unbounded = [k for k, factors in enumerate(poles) if factors]
        if not unbounded:
            break
        modulus = ring.polynomial(poles[unbounded[0]][0].factor)
        gram = [traces.inner_product(terms[i], terms[j]) for i in unbounded for j in unbounded]
        numerators = ring.field.clear_denominators(gram)[0]
        leading = [ring.polynomial(numerator) % modulus for numerator in numerators]
        conditions = [
            [value[power] for value in leading[start : start + len(unbounded)]]
            for start in range(0, len(leading), len(unbounded))
            for power in range(modulus.degree())
        ]
        combinations = [dict(zip(unbounded, weights, strict=True)) for weights in matrices.kernel(conditions)]
        directions = product(combinations, list(map(dict, directions)))
    return basis
