"""What differs between discrete and continuous time: stability region, integration contour and units."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import TypeVar

from flint import acb, arb, fmpq_poly

from afim.algebra.polynomials import Polynomial, negate_variable, reverse
from afim.algebra.stability import zeros_in_left_half_plane, zeros_outside_disc

Point = TypeVar("Point", complex, acb)


class Time(ABC):
    """A time domain. Its polynomials are in the lag z (discrete) or the derivative s (continuous).

    Stable poles lie inside the contour: the unit circle, or the imaginary axis closed to the left.
    """

    name: str
    unit: str
    """The information is given per this unit."""
    units: str
    is_discrete: bool
    """Whether time is discrete, so that the unit is one observation."""
    radius: float | None
    """The contour's radius, if it is a circle."""

    def __reduce__(self) -> str:
        return self.name.upper()

    @abstractmethod
    def factor_polynomial(self, typed: Polynomial, order: int, *, autoregressive: bool) -> Polynomial:
        """A univariate factor in z or s, from 1 + Σ mⱼ xʲ with the `order` coefficients mⱼ as typed.

        In continuous time the AR coefficients are typed from the highest power down, so they are reversed.
        """

    @abstractmethod
    def stable(self, value: fmpq_poly) -> bool:
        """Whether an autoregression with this polynomial is stationary."""

    @abstractmethod
    def mirror(self, value: Polynomial, degree: int | None = None) -> Polynomial:
        """The polynomial whose zeros are those of `value`, reflected in the contour."""

    @abstractmethod
    def point(self, frequency: arb) -> acb:
        """The point on the contour for an angular frequency ω: exp(iω) or iω."""

    @abstractmethod
    def pole(self, root: Point) -> Point:
        """The pole that corresponds to a root of the AR polynomial."""

    @abstractmethod
    def margin(self, pole: acb) -> arb:
        """A pole's signed distance from the contour: negative if it is stable."""

    @abstractmethod
    def peak(self, pole: complex) -> tuple[float, float]:
        """The frequency and the width of the spectral peak due to a pole."""

    @abstractmethod
    def distance(self, first: complex, second: complex) -> float:
        """The distance between two roots, on a scale where 1 is far."""


class _DiscreteTime(Time):
    name, unit, units, is_discrete, radius = "discrete", "observation", "observations", True, 1.0

    def factor_polynomial(self, typed: Polynomial, order: int, *, autoregressive: bool) -> Polynomial:
        return typed

    def stable(self, value: fmpq_poly) -> bool:
        return zeros_outside_disc(value)

    def mirror(self, value: Polynomial, degree: int | None = None) -> Polynomial:
        return reverse(value, degree)

    def point(self, frequency: arb) -> acb:
        return acb(0, frequency).exp()

    def pole(self, root: Point) -> Point:
        return 1 / root

    def margin(self, pole: acb) -> arb:
        return abs(pole) - 1

    def peak(self, pole: complex) -> tuple[float, float]:
        return math.atan2(pole.imag, pole.real), 1 - abs(pole)

    def distance(self, first: complex, second: complex) -> float:
        return abs(1 / first - 1 / second)


class _ContinuousTime(Time):
    name, unit, units, is_discrete, radius = "continuous", "unit time", "units of time", False, None

    def factor_polynomial(self, typed: Polynomial, order: int, *, autoregressive: bool) -> Polynomial:
        return reverse(typed, order) if autoregressive else typed

    def stable(self, value: fmpq_poly) -> bool:
        return zeros_in_left_half_plane(value)

    def mirror(self, value: Polynomial, degree: int | None = None) -> Polynomial:
        return negate_variable(value)

    def point(self, frequency: arb) -> acb:
        return acb(0, frequency)

    def pole(self, root: Point) -> Point:
        return root

    def margin(self, pole: acb) -> arb:
        return pole.real

    def peak(self, pole: complex) -> tuple[float, float]:
        return pole.imag, abs(pole.real)

    def distance(self, first: complex, second: complex) -> float:
        return abs(first - second) / (max(abs(first), abs(second)) or 1)


DISCRETE: Time = _DiscreteTime()
CONTINUOUS: Time = _ContinuousTime()
