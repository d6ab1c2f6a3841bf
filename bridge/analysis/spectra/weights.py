"""Weighted roughness ∫ W·(dⁿf/dωⁿ)² dω for a rational weight W, as a sum of residues inside the contour.

The contour is the unit circle or the imaginary axis. If each irreducible factor of W's denominator has all
its zeros on one side, the sum is rational. A factor with zeros on both sides, such as 2 + ω², makes it
irrational, and it is then computed from the roots in ball arithmetic.
"""

from __future__ import annotations

import re
from abc import ABC, abstractmethod
from collections.abc import Iterable
from typing import Any

from flint import acb, arb, fmpq, fmpq_poly

from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.algebra.polynomials import inverse_modulo, to_fmpq_poly
from afim.algebra.rational_functions import field
from afim.algebra.scalars import substitute, to_formula
from afim.algebra.stability import simple_roots, zeros
from afim.analysis.spectra.balls import certify
from afim.analysis.spectra.exact import SpectralDensity
from afim.analysis.spectra.expansion import PrincipalPart
from afim.errors import InputError, quoted
from afim.model.time import CONTINUOUS, DISCRETE, Time

_FREQUENCY = ("w", "ω", "omega")
_COSINE = re.compile(rf"\bcos\s*\(\s*(?:{'|'.join(_FREQUENCY)})\s*\)")
_X = fmpq_poly([0, 1])


class Weight(ABC):
    """A rational function of ω, or in discrete time of cos ω, as a quotient of polynomials in s or z."""

    time: Time
    names: tuple[str, ...]
    example: str

    def __init__(self, expression: Any) -> None:
        self.text = str(expression).strip()
        try:
            numerator, denominator = self._read(expression)
        except InputError as error:
            raise InputError(f"weight: {error}") from error
        if any(self._has_zero_on_contour(factor) for factor, _ in denominator.factor()[1]):
            raise InputError(f"weight: {quoted(self.text)} is infinite at some frequency")
        numerator, denominator = self._in_contour_variable(numerator, denominator)
        common = numerator.gcd(denominator)
        self.numerator, self.denominator = numerator // common, denominator // common

    @staticmethod
    def of(expression: Any, time: Time) -> Weight:
        return _WEIGHTS[time](expression)

    @abstractmethod
    def _has_zero_on_contour(self, factor: fmpq_poly) -> bool:
        """Whether an irreducible polynomial in ω, or in cos ω, vanishes at a real frequency."""

    @abstractmethod
    def _in_contour_variable(self, numerator: fmpq_poly, denominator: fmpq_poly) -> Iterable[fmpq_poly]: ...

    @abstractmethod
    def _integrand(
        self, density: SpectralDensity, derivative: fmpq_poly, n: int
    ) -> tuple[fmpq_poly, fmpq_poly] | None:
        """The rest of the integrand, or None if the integral diverges.

        Returns the polynomial that multiplies the weight and `derivative`, and the part of the denominator
        that has all the poles inside the contour.
        """

    def _read(self, expression: Any) -> tuple[fmpq_poly, fmpq_poly]:
        names, formula = self.names, to_formula(expression)
        if set(formulas.names(formula)) - set(names):
            raise InputError(f"expected a rational function of {self.example}, not {quoted(self.text)}")
        functions = field(("x",))
        value = evaluate(formula, dict.fromkeys(names, functions.symbol("x")))
        numerator, denominator = (
            sum((_X ** int(power) * c for (power,), c in part.terms()), 0 * _X)
            for part in functions.parts(value)
        )
        return numerator, denominator

    def roughness(self, density: SpectralDensity, n: int, digits: int) -> fmpq | arb | None:
        """π ∫ W · (dⁿf/dωⁿ)² dω, or None if the integral diverges."""
        inner, outer = to_fmpq_poly(density.inner), to_fmpq_poly(density.outer)
        noise = substitute(density.noise, {})
        derivative = to_fmpq_poly(density.derivative(density.square, inner * outer, n)) * noise
        integrand = self._integrand(density, derivative, n)
        if integrand is None:
            return None
        numerator, poles = self.numerator * derivative * integrand[0] * (-1) ** n, integrand[1]
        denominator = poles * outer ** (2 * n + 2)
        if numerator.is_zero():
            return fmpq()

        factors = [(factor, power) for factor, power in poles.factor()[1] if not self._all_outside(factor)]
        images = (to_fmpq_poly(self.time.mirror(f)) for f, _ in factors)
        if all(map(self._all_outside, images)):
            return _residue_sum(numerator, denominator, factors)
        parts = [PrincipalPart(numerator, denominator, factor, power) for factor, power in factors]
        return certify(lambda: [sum(map(self._residues_inside, parts), arb())], digits)[0]

    @abstractmethod
    def _all_outside(self, factor: fmpq_poly) -> bool: ...

    def _residues_inside(self, part: PrincipalPart) -> arb:
        total = acb()
        for root, power, coefficient in part.terms():
            margin = self.time.margin(root)
            if margin.contains(0):
                return arb.nan()
            if power == 1 and margin < 0:
                total += coefficient
        return total.real


class _DiscreteWeight(Weight):
    time, names, example = DISCRETE, ("cos_w",), "cos(w), such as 1 - cos(w)"

    def _read(self, expression: Any) -> tuple[fmpq_poly, fmpq_poly]:
        return super()._read(_COSINE.sub("cos_w", self.text))

    def _has_zero_on_contour(self, factor: fmpq_poly) -> bool:
        if factor.degree() == 1:
            return abs(factor[0]) <= abs(factor[1])
        margins = certify(lambda: [abs(x) - 1 for x in simple_roots(factor) if x.imag.is_zero()], 1)
        return any(margin < 0 for margin in margins)

    def _in_contour_variable(self, numerator: fmpq_poly, denominator: fmpq_poly) -> Iterable[fmpq_poly]:
        degree = max(numerator.degree(), denominator.degree())
        powers = [(_X**2 + 1) ** k * (2 * _X) ** (degree - k) for k in range(degree + 1)]
        return (
            sum((power * part[k] for k, power in enumerate(powers)), 0 * _X)
            for part in (numerator, denominator)
        )

    def _integrand(
        self, density: SpectralDensity, derivative: fmpq_poly, n: int
    ) -> tuple[fmpq_poly, fmpq_poly]:
        # f is the sum of G(z) and G(1/z), which contribute alike. G alone has no pole inside.
        transform_derivative = to_fmpq_poly(density.derivative(density.transform, density.outer, n))
        return transform_derivative, self.denominator * _X * to_fmpq_poly(density.inner) ** (n + 1)

    def _all_outside(self, factor: fmpq_poly) -> bool:
        return self.time.stable(factor)


class _ContinuousWeight(Weight):
    time, names, example = CONTINUOUS, _FREQUENCY, "w, such as 1/(1 + w^2)"

    def _has_zero_on_contour(self, factor: fmpq_poly) -> bool:
        return any(x.imag.is_zero() for x, _ in zeros(factor))

    def _in_contour_variable(self, numerator: fmpq_poly, denominator: fmpq_poly) -> Iterable[fmpq_poly]:
        # The odd part integrates to 0, and in the even part ω² = −s².
        other = to_fmpq_poly(self.time.mirror(denominator))
        return (fmpq_poly((part * other).coeffs()[::2])(-(_X**2)) for part in (numerator, denominator))

    def _integrand(
        self, density: SpectralDensity, derivative: fmpq_poly, n: int
    ) -> tuple[fmpq_poly, fmpq_poly] | None:
        poles = self.denominator * to_fmpq_poly(density.inner) ** (2 * n + 2)
        growth = (
            self.numerator.degree() + 2 * derivative.degree() - poles.degree() - (2 * n + 2) * density.order
        )
        return None if growth > -2 and not self.numerator.is_zero() else (derivative / 2, poles)

    def _all_outside(self, factor: fmpq_poly) -> bool:
        return self.time.stable(to_fmpq_poly(self.time.mirror(factor)))


_WEIGHTS: dict[Time, type[Weight]] = {DISCRETE: _DiscreteWeight, CONTINUOUS: _ContinuousWeight}


def _residue_sum(numerator: fmpq_poly, denominator: fmpq_poly, factors: list[tuple[fmpq_poly, int]]) -> fmpq:
    """The sum of a quotient's residues at the zeros of some (factor, multiplicity) of its denominator."""
    total = fmpq()
    for factor, multiplicity in factors:
        modulus = factor**multiplicity
        rest = denominator // modulus % modulus
        # Newton's iteration lifts an inverse to the power far faster than Euclid's algorithm finds it.
        inverse = to_fmpq_poly(inverse_modulo(rest, factor))
        for _ in range((multiplicity - 1).bit_length()):
            inverse = inverse * ((2 - rest * inverse) % modulus) % modulus
        remainder = numerator % modulus * inverse % modulus
        total += remainder[modulus.degree() - 1] / modulus.leading_coefficient()
    return total
