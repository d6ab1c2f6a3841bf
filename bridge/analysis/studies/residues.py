"""A study's numbers and inputs modulo a prime.

A sinusoid's values are algebraic. They exist modulo a prime that has the roots of unity that they are made
of, and so keep the relations that rounding would destroy.
"""

from __future__ import annotations

from collections.abc import Iterator
from decimal import Decimal
from random import Random
from typing import NamedTuple

from flint import fmpq, nmod, nmod_poly

from afim.algebra.angles import Angle, cyclotomic_order, tangents_modulo
from afim.algebra.modular import residue
from afim.algebra.rational_functions import Scalar
from afim.analysis.spectral_density.point_evaluation import primes
from afim.errors import UnsupportedError
from afim.inference.inputs import input_values, planned_values
from afim.model.form import Form
from afim.model.inputs import EVENTS, Input


def _sine_angle(period: fmpq) -> Angle:
    return Angle(2 / period, None, True)


def _angles(form: Form) -> list[Angle]:
    sines = (_sine_angle(given.period) for _, given in form.sample.given_series() if given.period)
    return list(dict.fromkeys([*form.angles, *sines]))


def study_primes(form: Form) -> Iterator[int]:
    """The large primes modulo which the study's sinusoids and angles exist."""
    order = cyclotomic_order(_angles(form))
    if order == 1 and any(given.period for _, given in form.sample.given_series()):
        raise UnsupportedError("the sinusoids have too long a common period for an exact analysis")
    return primes(order)


class ModularSeries(NamedTuple):
    """A series from some time on, and its past.

    `future` has the values as its coefficients. The past is the expansion of `past` / `recurrence` in
    negative powers of z, so that it satisfies the recurrence.
    """

    future: nmod_poly
    past: nmod_poly
    recurrence: nmod_poly


class StudyResidues:
    """Reduces a form's scalars modulo a prime. Raises ZeroDivisionError if that divides a denominator.

    Symbols get pseudo-random values, and roots of unity pseudo-random conjugates, which the `seed` chooses.
    """

    def __init__(self, form: Form, prime: int, seed: int = 0) -> None:
        self.prime, self.random = prime, Random(prime + seed)
        form = form.exact
        self._values = {name: self.random.randrange(prime) for name in form.symbols}
        self._values |= tangents_modulo(_angles(form), prime, self.random)
        self._point = [fmpq(self._values[name]) for name in form.field.symbols] if form.field else []

    def number(self, value: Scalar) -> nmod:
        return residue(value, self.prime, self._point)

    def polynomial(self, *coefficients: int | nmod) -> nmod_poly:
        return nmod_poly(list(coefficients), self.prime)

    def series(self, given: Input, rows: int, length: int, lead: int, skipped: int = 0) -> ModularSeries:
        """An input from `lead` rows before row 1 to the last of `rows`, in a study of some `length`.

        Rules and events count so many `skipped` rows before row 1.
        """
        recurrence = difference = self.polynomial(1, -1)
        if given.shape in EVENTS:
            values = input_values(given, rows, length, lead + skipped, skipped).astype(int).tolist()
            past, future = self.polynomial(*values[:skipped]), self.polynomial(*values[skipped:])
            return ModularSeries(future, past, self.polynomial(1).left_shift(skipped))
        if given.shape == "trend":
            recurrence = difference ** (given.power + 1)
        elif given.cycle:
            recurrence = 1 - self.polynomial(1).left_shift(len(given.cycle))
        elif given.period:
            recurrence = self.polynomial(1, -2 * self._cosine_and_sine(given.period)[0], 1)
        order = recurrence.degree()
        start = self.polynomial(*self._by_rule(given, range(1 - lead + skipped, 1 - lead + skipped + order)))
        numerator = start.mul_low(recurrence, order)
        if given.shape in ("values", "column"):
            listed = self._listed(given, rows)
            return ModularSeries(self.polynomial(*listed[:1] * lead, *listed), -numerator, recurrence)
        future = numerator.mul_low(recurrence.inverse_series_trunc(lead + rows), lead + rows)
        return ModularSeries(future, -numerator, recurrence)

    def _by_rule(self, given: Input, times: range) -> list[nmod]:
        """The values at some rows by the rule that the input's past follows."""
        if given.shape == "trend":
            return [nmod(t, self.prime) ** given.power for t in times]
        if given.cycle:
            return [self.number(given.cycle[(t - 1) % len(given.cycle)]) for t in times]
        if not given.period:
            return self._listed(given, 1)
        # sin kθ is sin θ times the coefficient of z in zᵏ, modulo z² − 2z cos θ + 1.
        cosine, sine = self._cosine_and_sine(given.period)
        z, modulus = self.polynomial(0, 1), self.polynomial(1, -2 * cosine, 1)
        return [sine * z.pow_mod(t % int(given.period.p), modulus)[1] for t in times]

    def _cosine_and_sine(self, period: fmpq) -> tuple[nmod, nmod]:
        tangent = nmod(self._values[_sine_angle(period).name], self.prime)
        return (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)

    def _listed(self, given: Input, rows: int) -> list[nmod]:
        if given.shape == "column":  # its values are not known, so the rank is that for almost all
            random = Random(given.name)
            return [nmod(random.randrange(self.prime), self.prime) for _ in range(rows)]
        values = list(given.values[:rows])
        if len(values) < rows:  # a regressor is continued, and anything else is refused
            values += planned_values(given, rows)[0][len(values) :].tolist()
        ratios = (
            (v.p, v.q) if isinstance(v, fmpq) else Decimal(repr(float(v))).as_integer_ratio() for v in values
        )
        return [nmod(numerator, self.prime) / denominator for numerator, denominator in ratios]
