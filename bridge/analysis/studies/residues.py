"""A study's numbers and inputs modulo a prime.

A sinusoid's values are algebraic. They exist modulo a prime that has the roots of unity that they are made
of, and so keep the relations that rounding would destroy.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from random import Random
from typing import NamedTuple

from flint import fmpq, nmod, nmod_poly

from afim.algebra.angles import Angle, cyclotomic_order
from afim.algebra.modular import primes
from afim.analysis.spectral_density.point_evaluation import FormResidues
from afim.analysis.studies.rules import Rule, rule_of
from afim.errors import UnsupportedError
from afim.inference.inputs import planned_values
from afim.model.form import Form
from afim.model.inputs import Input


def _sine_angle(period: fmpq) -> Angle:
    return Angle(2 / period, None, True)


def _sine_angles(form: Form) -> list[Angle]:
    return [_sine_angle(given.period) for _, given in form.sample.given_series() if given.period]


def study_primes(form: Form) -> Iterator[int]:
    """The large primes modulo which the study's sinusoids and angles exist."""
    sines = _sine_angles(form)
    order = cyclotomic_order([*form.angles, *sines])
    if order == 1 and sines:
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


class StudyResidues(FormResidues):
    """Reduces a study's scalars and inputs modulo one of its `study_primes`."""

    def __init__(self, form: Form, prime: int, seed: int = 0) -> None:
        super().__init__(form, prime, seed, _sine_angles(form))

    def polynomial(self, *coefficients: int | nmod) -> nmod_poly:
        return nmod_poly(list(coefficients), self.prime)

    def series(self, given: Input, rows: int, length: int, lead: int, skipped: int = 0) -> ModularSeries:
        """An input from `lead` rows before row 1 to the last of `rows`, in a study of some `length`.

        Rules and events count so many `skipped` rows before row 1.
        """
        rule, first = rule_of(self._with_values(given, rows), rows, length, skipped), 1 - lead
        if rule.is_event:
            earlier = range(min(rule.start, first), first)
            future, past = (self._values_of(rule, times) for times in (range(first, rows + 1), earlier))
            return ModularSeries(future, past, self.polynomial(1).left_shift(len(earlier)))
        if rule.name == "sine":
            recurrence, start = self._sine(rule, first)
        else:
            recurrence = self.reduced_polynomial(rule.recurrence())
            start = self._values_of(rule, range(first, first + recurrence.degree()))
        numerator = start.mul_low(recurrence, recurrence.degree())
        if rule.name == "listed":
            future = self._values_of(rule, range(first, rows + 1))
        else:
            future = numerator.mul_low(recurrence.inverse_series_trunc(lead + rows), lead + rows)
        return ModularSeries(future, -numerator, recurrence)

    def _values_of(self, rule: Rule, times: range) -> nmod_poly:
        return self.polynomial(*(v if isinstance(v, int) else self.number(v) for v in rule.values(times)))

    def _sine(self, rule: Rule, first: int) -> tuple[nmod_poly, nmod_poly]:
        """The recurrence z² − 2z cos θ + 1 of a sine, and its values at the row `first` and the next."""
        (skipped,), (period,) = rule.integers, rule.numbers
        tangent = nmod(self.values[_sine_angle(period).name], self.prime)
        cosine, sine = (1 - tangent**2) / (1 + tangent**2), 2 * tangent / (1 + tangent**2)
        z, recurrence = self.polynomial(0, 1), self.polynomial(1, -2 * cosine, 1)
        # sin kθ is sin θ times the coefficient of z in zᵏ, modulo the recurrence.
        powers = (z.pow_mod((t + skipped) % int(period.p), recurrence) for t in (first, first + 1))
        return recurrence, self.polynomial(*(sine * power[1] for power in powers))

    def _with_values(self, given: Input, rows: int) -> Input:
        """The input with a value for each row, if it follows no rule."""
        if given.shape == "column":  # its values are not known, so the rank is that for almost all
            random = Random(given.name)
            return replace(given, values=tuple(fmpq(random.randrange(self.prime)) for _ in range(rows)))
        if given.shape == "values" and (listed := len(given.values)) < rows:
            # A regressor is continued, and anything else is refused.
            return replace(given, values=(*given.values, *planned_values(given, rows)[0][listed:].tolist()))
        return given
