"""The variance and the roughness of a spectral density, exactly and without its roots.

Everything follows from the one-sided transform G of the autocovariances, f = Re G / π:

    G(s) = ∫₀^∞ γ(t) e^(−st) dt at s = iω,    or    G(z) = γ₀/2 + Σ γₖ zᵏ at z = e^(−iω).

By Parseval, π ∫ (dⁿf/dωⁿ)² is ∫₀^∞ t²ⁿ γ(t)² dt, or Σ k²ⁿ γₖ². That is a sum of residues at the
zeros of one polynomial, and so one coefficient of a remainder modulo that polynomial.
"""

from __future__ import annotations

from abc import ABC, abstractmethod

from flint import fmpq

from afim.algebra.polynomials import Polynomial, inverse_modulo, polynomial, reverse
from afim.algebra.rational_functions import Scalar
from afim.algebra.threads import cached_property
from afim.errors import InputError, ModelError
from afim.model.form import Form
from afim.model.time import CONTINUOUS, DISCRETE, Time


def require_spectrum(form: Form) -> None:
    """Refuse a model whose spectral density is not that of one series."""
    if form.dimension > 1:
        raise InputError(f"spectral measures are defined for one series, and this model has {form.dimension}")
    if form.exog:
        raise InputError("spectral measures are defined for a model without inputs, and this one has [exog]")


def require_numbers(form: Form, what: str) -> None:
    if form.symbols:
        raise InputError(
            f"{what} needs numbers: give a value to {', '.join(form.symbols)} with --set or Model.substitute"
        )


class SpectralDensity(ABC):
    """A rational spectral density f = noise/(2π) · |ma/ar|².

    In continuous time the polynomials are in s, and `ar` is monic. In discrete time they are in z, and
    ar(0) = 1. The contour is the imaginary axis or the unit circle; inside it means the left half-plane or
    the unit disc.
    """

    time: Time
    text: str
    """The formula of |ma/ar|² and its range of frequencies, as the report shows them."""
    shift: int
    """Up to a constant, d/dω is x^shift · d/dx, where x is s or z."""
    ma_power = 2
    """The power of |ma| in f. It is 1 if `ma` is the whole numerator, with zeros in pairs z, 1/z."""
    differences = polynomial([1])
    """The differencing polynomial that was applied to remove the series' unit roots."""

    def __init__(self, ar: Polynomial, ma: Polynomial, noise: Scalar) -> None:
        self.ar, self.ma, self.noise = ar, ma, noise
        self.order = max(ar.degree(), ma.degree())
        # |ma/ar|² = square/(inner · outer), with the zeros of the monic `inner` inside the contour.
        self.square = ma * self.time.mirror(ma, self.order)
        self.inner, self.outer = self._inner_and_outer(self.time.mirror(ar, self.order))

    @staticmethod
    def of(form: Form) -> SpectralDensity:
        require_spectrum(form)
        if not form.monic:
            from afim.analysis.spectra.equations import density_polynomials

            return _EquationsDensity(*density_polynomials(form))
        return DENSITIES[form.time](*form.polynomials(), form.covariance[0][0])

    @staticmethod
    def comparable(form: Form, time: Time) -> SpectralDensity:
        """The density of the second model in a divergence, which must have no symbols and the same `time`."""
        if form.time is not time:
            raise InputError("a spectrum in continuous time cannot be compared with one in discrete time")
        require_numbers(form, "a divergence")
        return SpectralDensity.of(form)

    @abstractmethod
    def _inner_and_outer(self, mirror: Polynomial) -> tuple[Polynomial, Polynomial]: ...

    @property
    @abstractmethod
    def variance(self) -> Scalar: ...

    @property
    @abstractmethod
    def transform(self) -> Polynomial:
        """The numerator of G, whose denominator is `ar`."""

    @cached_property
    def _inverse(self) -> Polynomial:
        try:
            return inverse_modulo(self.outer, self.inner) if self.order else polynomial([])
        except ZeroDivisionError:
            raise ModelError("no values of the symbols make the model stationary") from None

    @cached_property
    def _residues(self) -> Polynomial:
        """The numerator of the partial fraction of |ma/ar|² whose denominator is `inner`."""
        return self.square % self.inner * self._inverse % self.inner

    def derivative(self, numerator: Polynomial, denominator: Polynomial, n: int) -> Polynomial:
        """Apply d/ds, or z·d/dz, to a quotient n times, and return its numerator over denominator^(n + 1)."""
        derivative = denominator.derivative()
        for power in range(1, n + 1):
            numerator = numerator.derivative() * denominator - numerator * derivative * power
            numerator = numerator.left_shift(self.shift)
        return numerator

    def roughness(self, n: int) -> Scalar:
        """π ∫ (dⁿf/dωⁿ)² dω, for n ≥ 1."""
        if self.order == 0:
            return fmpq()
        residues = self._residues
        reflected = self.time.mirror(residues, self.order)
        # Integration by parts moves all derivatives to one factor, so the inner poles keep their order.
        product = self.derivative(reflected, self.outer, 2 * n).right_shift(self.shift)
        product = product % self.inner * residues % self.inner
        for _ in range(2 * n + 1):
            product = product * self._inverse % self.inner
        return self.noise**2 * product[self.order - 1]


class DiscreteDensity(SpectralDensity):
    time, text, shift = DISCRETE, "|B/A|² on [−π, π]", 1

    def _inner_and_outer(self, mirror: Polynomial) -> tuple[Polynomial, Polynomial]:
        return mirror, self.ar

    @cached_property
    def variance(self) -> Scalar:
        return self.noise * ((self.square - self._residues * self.outer) // self.inner)[0]

    @cached_property
    def transform(self) -> Polynomial:
        residues = reverse(self._residues * polynomial([self.noise]), self.order)
        return residues + self.ar * polynomial([self.variance / 2])

    def autocovariance(self, lag: int) -> Scalar:
        """γ at a lag ≥ 0, from the expansion noise · `_residues`/`inner` = Σ γₖ z⁻ᵏ over k ≥ 1."""
        if lag == 0:
            return self.variance
        if self.order == 0:
            return fmpq()
        power = polynomial([1])
        for bit in f"{lag - 1:b}":
            power = (power * power).left_shift(int(bit)) % self.inner
        return self.noise * (power * self._residues % self.inner)[self.order - 1]


class _EquationsDensity(DiscreteDensity):
    ma_power = 1

    def __init__(self, differences: Polynomial, ar: Polynomial, square: Polynomial) -> None:
        self.differences, self.ar, self.ma, self.noise = differences, ar, square, fmpq(1)
        self.order = max(ar.degree(), square.degree() // 2)
        self.square = square.left_shift(self.order - square.degree() // 2)
        self.inner, self.outer = self._inner_and_outer(self.time.mirror(ar, self.order))


class _ContinuousDensity(SpectralDensity):
    time, text, shift = CONTINUOUS, "|β(iω)/α(iω)|² on the real line", 0

    def _inner_and_outer(self, mirror: Polynomial) -> tuple[Polynomial, Polynomial]:
        return self.ar, mirror

    @cached_property
    def variance(self) -> Scalar:
        return self.noise * self._residues[self.order - 1]

    @cached_property
    def transform(self) -> Polynomial:
        return self._residues * polynomial([self.noise])


DENSITIES: dict[Time, type[SpectralDensity]] = {DISCRETE: DiscreteDensity, CONTINUOUS: _ContinuousDensity}
