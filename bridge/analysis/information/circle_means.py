"""The mean of a rational function over the unit circle, (1/2πi) ∮ g(z) dz/z.

The mean is the inner product of the numerator's coefficients with the Fourier coefficients of 1/denominator.
Those are exact if no irreducible factor of the denominator has zeros on both sides of the circle. Otherwise
they are sums of residues, enclosed in ball arithmetic.
"""

from __future__ import annotations

from collections.abc import Sequence
from math import comb, prod

from flint import acb, acb_poly, arb, ctx, fmpq, fmpq_mpoly

from afim.algebra.polynomials import Polynomial, evaluator, reverse
from afim.algebra.rational_functions import Scalar
from afim.algebra.stability import simple_roots
from afim.analysis.information.covariances import Covariances, cross_covariances
from afim.analysis.spectral_density.root_locations import LocatedFactor, RootLocations
from afim.errors import ConvergenceError

_MAX_BITS = 2**18

Residues = list[tuple[acb, list[acb]]]
"""Each root ρ of multiplicity m, with the first m Taylor coefficients of (z − ρ)ᵐ/denominator there."""


class CircleMeans:
    """Means over the unit circle of functions that have no pole on it, with caches by denominator."""

    def __init__(self, locations: RootLocations) -> None:
        self.locations, self.ring = locations, locations.ring
        self._exact: dict[object, tuple[Polynomial, Scalar]] = {}
        self._precision = 0
        self._roots: dict[str, list[acb]] = {}
        self._residues: dict[str, tuple[Residues, Residues]] = {}
        self._fourier: dict[str, dict[int, arb]] = {}

    def splits(self, value: Scalar) -> bool:
        """Whether each irreducible factor of the denominator has all its zeros on one side of the circle."""
        return all(factor.side != "both" for factor in self.locations.poles(value))

    def exact(self, value: Scalar, covariances: Covariances = cross_covariances) -> Scalar:
        """The exact mean of a function whose denominator `splits`."""
        if isinstance(value, fmpq):
            return value
        numerator, factors = self.ring.polynomial(value.numerator), self.locations.poles(value)
        # The denominator is scale · z^shift · u(z) · v(1/z).
        shift = self.ring.degree(value.denominator) - self._degree(factors, "outside")
        key = (str(value.denominator), numerator.degree(), covariances)
        if key not in self._exact:
            u, w = (self.ring.polynomial(self._product(factors, side)) for side in ("outside", "inside"))
            scale = self.ring.polynomial(value.denominator).coeffs()[-1] / (u * w).coeffs()[-1]
            self._exact[key] = covariances(u, reverse(w), shift - numerator.degree(), shift), scale
        window, scale = self._exact[key]
        terms = (c * window[k] for k, c in enumerate(reversed(numerator.coeffs())) if c != 0)
        return sum(terms, fmpq()) / scale

    def enclosed(self, value: Scalar) -> arb:
        """The mean as a ball at the current precision, for a form without symbols.

        It is NaN if the precision is too low to decide on which side of the circle a pole lies.
        """
        if isinstance(value, fmpq):
            return arb(value)
        if self._precision != ctx.prec:
            self._precision, self._roots, self._residues, self._fourier = ctx.prec, {}, {}, {}
        factors, key = self.locations.poles(value), str(value.denominator)
        shift = self.ring.degree(value.denominator) - self._degree(factors)
        numerator = self.ring.to_ball_polynomial(value.numerator)
        if not factors:
            return numerator[shift] / self.ring.to_ball_polynomial(value.denominator)[shift]
        if key not in self._residues:
            try:
                self._residues[key] = self._partial_fractions(value.denominator / self.ring.z**shift, factors)
            except ValueError:
                if ctx.prec > _MAX_BITS:
                    raise ConvergenceError(
                        "a zero of the spectral density is too near the unit circle"
                    ) from None
                return arb.nan()
        fourier = self._fourier.setdefault(key, {})
        total = arb()
        for k, coefficient in enumerate(numerator.coeffs()):
            if coefficient.is_zero():
                continue
            if shift - k not in fourier:
                fourier[shift - k] = _fourier_coefficient(*self._residues[key], shift - k)
            total += coefficient * fourier[shift - k]
        return total

    def _degree(self, factors: Sequence[LocatedFactor], side: str | None = None) -> int:
        return sum(self.ring.degree(p.factor) * p.multiplicity for p in factors if side in (None, p.side))

    def _product(self, factors: Sequence[LocatedFactor], side: str) -> fmpq_mpoly:
        return prod((p.factor**p.multiplicity for p in factors if p.side == side), start=self.ring.field.one)

    def _partial_fractions(
        self, denominator: fmpq_mpoly, factors: Sequence[LocatedFactor]
    ) -> tuple[Residues, Residues]:
        """The partial fractions of 1/denominator at its poles inside the unit circle, and at those outside.

        Raises ValueError if the precision is too low to decide on which side a pole lies.
        """
        taylor = [acb_poly(self.ring.to_ball_polynomial(denominator))]
        for k in range(1, 2 * max(factor.multiplicity for factor in factors)):
            taylor.append(taylor[-1].derivative() * acb(fmpq(1, k)))
        terms = list(map(evaluator, taylor))
        inside: Residues = []
        outside: Residues = []
        for factor, multiplicity, _ in factors:
            for root in self._zeros(factor):
                if not (abs(root) < 1 or abs(root) > 1):
                    raise ValueError
                reduced = [term(root) for term in terms[multiplicity : 2 * multiplicity]]
                series = [1 / reduced[0]]
                for k in range(1, multiplicity):
                    convolution = sum((reduced[j] * series[k - j] for j in range(1, k + 1)), acb())
                    series.append(-convolution / reduced[0])
                (inside if abs(root) < 1 else outside).append((root, series))
        return inside, outside

    def _zeros(self, factor: fmpq_mpoly) -> list[acb]:
        key = str(factor)
        if key not in self._roots:
            if self.ring.holds_symbols(factor):
                tolerance = arb(2) ** (-ctx.prec * 2 // 3)
                polynomial = acb_poly(self.ring.to_ball_polynomial(factor))
                self._roots[key] = polynomial.roots(tolerance, 2 * ctx.prec)
            else:
                self._roots[key] = simple_roots(self.ring.to_rational_polynomial(factor))
        return self._roots[key]


def _fourier_coefficient(inside: Residues, outside: Residues, index: int) -> arb:
    """The coefficient of z^index in the Laurent series of 1/denominator on the unit circle.

    The residues are summed on the side of the circle where neither 0 nor ∞ is a pole of the integrand.
    """
    power = -index - 1
    total = acb()
    for root, series in inside if index < 0 else outside:
        for j, coefficient in enumerate(reversed(series)):
            binomial = comb(power, j) if power >= 0 else (-1) ** j * comb(j - power - 1, j)
            total += binomial * root ** (power - j) * coefficient
    return total.real if index < 0 else -total.real
