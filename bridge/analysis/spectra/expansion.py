"""Partial fractions of a spectral density, and the integrals that are elementary in terms of them.

With G the one-sided transform of the autocovariances (see `exact`), so that f = Re G / π,

    G(s) = Σ r/(s − λ)ᵐ    in continuous time,    G(z) = Σ r/(1 − λz)ᵐ + Σ dₖ zᵏ    in discrete time.

Multiplicities are found exactly. Roots that only nearly coincide give large terms that cancel, which
costs precision and not correctness. Functions that return balls use the working precision.
"""

from __future__ import annotations

from abc import ABC, abstractmethod
from math import factorial
from typing import NamedTuple

from flint import acb, acb_poly, arb, ctx, fmpq_poly

from afim.algebra.polynomials import Polynomial, to_fmpq_poly
from afim.algebra.scalars import substitute
from afim.algebra.stability import simple_roots
from afim.analysis.spectra.exact import SpectralDensity
from afim.model.time import CONTINUOUS, DISCRETE, Time


class PartialFraction(NamedTuple):
    pole: acb
    power: int
    coefficient: acb


class PrincipalPart:
    """The terms c/(x − root)ᵐ of a quotient, at the roots of one irreducible factor of its denominator.

    Each c is kept exactly, as a quotient of polynomials in the root, so a coefficient of 0 is recognised.
    """

    def __init__(
        self, numerator: fmpq_poly, denominator: fmpq_poly, factor: fmpq_poly, multiplicity: int
    ) -> None:
        self.factor = factor
        numerator_series = _taylor_coefficients(numerator, factor, multiplicity)
        denominator_series = _taylor_coefficients(denominator, factor, 2 * multiplicity)[multiplicity:]
        self.divisor = denominator_series[0]
        # The quotient of the two series has the coefficients numerators[k]/divisor^(k + 1).
        self.numerators: list[fmpq_poly] = []
        for k in range(multiplicity):
            total = numerator_series[k]
            for j, earlier in enumerate(self.numerators):
                total = (total * self.divisor - earlier * denominator_series[k - j]) % factor
            self.numerators.append(total)

    def terms(self) -> list[PartialFraction]:
        numerators = [
            (k, numerator) for k, numerator in enumerate(self.numerators) if not numerator.is_zero()
        ]
        return [
            PartialFraction(
                root,
                len(self.numerators) - k,
                _evaluate(numerator, root) / _evaluate(self.divisor, root) ** (k + 1),
            )
            for root in simple_roots(self.factor)
            for k, numerator in reversed(numerators)
        ]


def _taylor_coefficients(value: fmpq_poly, factor: fmpq_poly, count: int) -> list[fmpq_poly]:
    """The first Taylor coefficients at a root of `factor`, as polynomials in that root."""
    coefficients = []
    for k in range(1, count + 1):
        coefficients.append(value % factor)
        value = value.derivative() / k
    return coefficients


def _evaluate(polynomial: Polynomial, point: acb) -> acb:
    return acb_poly(to_fmpq_poly(polynomial))(point)


def roots(value: Polynomial) -> list[tuple[acb, int]]:
    """The roots and their multiplicities. Factoring first is faster: a seasonal polynomial stays sparse."""
    return [
        (root, multiplicity)
        for factor, multiplicity in to_fmpq_poly(value).factor()[1]
        for root in simple_roots(factor)
    ]


def density_at(density: SpectralDensity, frequency: arb) -> arb:
    point = density.time.point(frequency)
    ma_gain, ar_gain = (abs(_evaluate(part, point)) for part in (density.ma, density.ar))
    # `**` would give NaN for a ball that contains 0.
    numerator = ma_gain * ma_gain if density.ma_power == 2 else ma_gain
    return numerator / (ar_gain * ar_gain) * substitute(density.noise, {}) / (2 * arb.pi())


class Expansion(ABC):
    """The partial fractions of a density without symbols. `polynomial` holds the dₖ."""

    fraction: str
    """The formula of one term, as the report shows it."""
    where = ""

    def __init__(self, density: SpectralDensity) -> None:
        self.density = density
        self.variance = substitute(density.variance, {})
        numerator, denominator = to_fmpq_poly(density.transform), to_fmpq_poly(density.ar)
        common = numerator.gcd(denominator)
        numerator, denominator = numerator // common, denominator // common
        self.polynomial, numerator = divmod(numerator, denominator)
        self._parts = [PrincipalPart(numerator, denominator, *factor) for factor in denominator.factor()[1]]
        self._terms: dict[int, list[PartialFraction]] = {}

    @staticmethod
    def of(density: SpectralDensity) -> Expansion:
        return EXPANSIONS[density.time](density)

    def terms(self) -> list[PartialFraction]:
        """The pole λ, power m and coefficient r of every term, at the working precision."""
        if ctx.prec not in self._terms:
            self._terms[ctx.prec] = [
                self._convert_term(term) for part in self._parts for term in part.terms()
            ]
        return self._terms[ctx.prec]

    def _convert_term(self, at_root: PartialFraction) -> PartialFraction:
        """Rewrite a term c/(x − root)ᵐ in the form of `fraction`."""
        return at_root

    @abstractmethod
    def variance_below(self, frequency: arb) -> arb:
        """∫ f over |ω| ≤ frequency."""

    @abstractmethod
    def _log_moment(self, value: Polynomial) -> arb:
        """∫ f log |value|² dω, as a sum over the roots of the polynomial."""

    def divergence(self, other: SpectralDensity) -> arb:
        """∫ p log(p/q), where p is this density and q the other, each divided by its variance."""
        p, q = self.density, other
        ratio = substitute(p.noise * q.variance / (q.noise * p.variance), {})
        if p.square * q.inner * q.outer * ratio == q.square * p.inner * p.outer:
            return arb()
        log_p, log_q = (self._log_moment(d.ma) * d.ma_power / 2 - self._log_moment(d.ar) for d in (p, q))
        return (log_p - log_q) / self.variance + arb(ratio).log()


class _DiscreteExpansion(Expansion):
    fraction, where = "r/(1 − λz)ᵐ", " at z = exp(−iω)"

    def _convert_term(self, at_root: PartialFraction) -> PartialFraction:
        root, power, coefficient = at_root
        return PartialFraction(1 / root, power, coefficient / (-root) ** power)

    def _antiderivative(self, point: acb) -> acb:
        """∫ (G(z) − G(0))/z dz from 0, for |z| ≤ 1."""
        total = acb()
        for pole, m, r in self.terms():
            base = 1 - pole * point
            total += r * sum(((base**-j - 1) / j for j in range(1, m)), -base.log())
        return total + _evaluate(self.polynomial.right_shift(1).integral(), point)

    def variance_below(self, frequency: arb) -> arb:
        return (self.variance * frequency + 2 * self._antiderivative(acb(0, frequency).exp()).imag) / arb.pi()

    def _log_moment(self, value: Polynomial) -> arb:
        def moment(root: acb) -> arb:
            """∫ f log |1 − z/root| dω.

            A root inside the unit circle has the gain of its reflection in the circle, times a constant.
            """
            if abs(root) > 1:
                return -self._antiderivative(1 / root).real
            inside = -self._antiderivative(root).real - self.variance * abs(root).log()
            return inside if abs(root) < 1 else inside.union(-self._antiderivative(1 / root).real)

        scale = self.variance * arb(abs(substitute(value[0], {}))).log()
        return 2 * sum((multiplicity * moment(root) for root, multiplicity in roots(value)), scale)


class ContinuousExpansion(Expansion):
    fraction = "r/(iω − λ)ᵐ"

    def autocovariance(self, lag: arb) -> arb:
        """γ(t) = Σ r tᵐ⁻¹ e^(λt)/(m − 1)!, for t ≥ 0."""
        terms = (r * lag ** (m - 1) * (pole * lag).exp() / factorial(m - 1) for pole, m, r in self.terms())
        return sum(terms, acb()).real

    def _antiderivative(self, point: acb) -> acb:
        """∫ G(s) ds, for Re s ≥ 0."""
        total = acb()
        for pole, m, r in self.terms():
            total += r * ((point - pole).log() if m == 1 else (point - pole) ** (1 - m) / (1 - m))
        return total

    def variance_below(self, frequency: arb) -> arb:
        return 2 * self._antiderivative(acb(0, frequency)).imag / arb.pi()

    def _log_moment(self, value: Polynomial) -> arb:
        # On the axis, a zero and its reflection in the axis have the same gain.
        terms = (
            2 * multiplicity * self._antiderivative(acb(abs(z.real), z.imag)).real
            for z, multiplicity in roots(value)
        )
        scale = 2 * self.variance * arb(abs(to_fmpq_poly(value).leading_coefficient())).log()
        return sum(terms, scale)


EXPANSIONS: dict[Time, type[Expansion]] = {DISCRETE: _DiscreteExpansion, CONTINUOUS: ContinuousExpansion}
