"""The polynomial equations whose zeros give a form's own process."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from functools import cached_property
from typing import NamedTuple

from flint import fmpq, fmpq_mpoly

from afim.algebra.evaluation import evaluate
from afim.algebra.formulas import Formula
from afim.algebra.functions import Scalar, field
from afim.algebra.ideals import canonical
from afim.algebra.polynomials import numeric
from afim.algebra.stability import mirrored_part
from afim.analysis.systems.generic import Generic, by_power
from afim.analysis.systems.ring import Row, accumulate, product, solve
from afim.analysis.systems.unknowns import Unknowns, in_lags
from afim.errors import InputError
from afim.model.form import Form
from afim.model.time import DISCRETE


class Statement(NamedTuple):
    """A form whose formulas are polynomials in some unknowns, with their `values` in the model.

    `relations` tie the unknowns that stand for a cosine, a sine or a reciprocal. For equations, the unknown
    `guard` is det A(0) in the model over det A(0), and so keeps that from vanishing. `variance` is the
    unknown for a continuous-time model's covariance, unless parameters set that.
    """

    unknowns: Unknowns
    form: Form
    values: dict[str, fmpq]
    relations: list[Formula]
    guard: str | None
    variance: str | None


def require_numbers(form: Form) -> None:
    if form.symbols:
        raise InputError(
            f"the global verdict needs numbers; give a value to {', '.join(form.symbols)} with --set"
        )


def statement(form: Form) -> Statement:
    require_numbers(form)
    unknowns = Unknowns(form)
    values, rewritten, guard, variance = dict(unknowns.values), unknowns.form, None, None
    if not in_lags(form):
        values[guard := unknowns.fresh("det_ratio")] = fmpq(1)
    elif form.time is not DISCRETE and not form.covariance_has_parameters:
        values[variance := unknowns.fresh("covariance")] = form.covariance[0][0]
        rewritten = rewritten._replace(covariance_formulas=((variance,),))
    numbers = {name: value for name, value in values.items() if isinstance(value, fmpq)}
    return Statement(unknowns, rewritten, numbers, unknowns.relations, guard, variance)


class Problem:
    """`other` has the unknowns open, and `own` has the model's values for them."""

    def __init__(self, form: Form) -> None:
        self.statement = stated = statement(form)
        self.form, self.names, self.point = stated.form, list(stated.values), list(stated.values.values())
        self.context = field(tuple(self.names)).context
        self.other = Generic.open(self.form, self.names)
        self.ring = self.other.ring
        self.own = Generic(self.form, self.ring, stated.values)

    def coefficients(self, value: Scalar) -> list[fmpq_mpoly]:
        """Of the numerator, by the power of z."""
        return by_power(self.ring, self.ring.field.parts(value)[0])

    @cached_property
    def equations(self) -> list[fmpq_mpoly]:
        """At least one, which may be 0."""
        gaps = [evaluate(relation, self.other.values) for relation in self.statement.relations]
        if self.statement.guard:
            gaps += self._of_spectrum(self.statement.guard)
        else:
            gaps += self._of_weights() if self.form.time is DISCRETE else self._of_continuous()
        return canonical([p for gap in gaps for p in self.coefficients(gap)]) or [self.context.constant(0)]

    def _of_spectrum(self, guard: str) -> Iterator[Scalar]:
        parts, first = self.ring.field.parts, self.form.ar[0].formulas[0]
        determinant = self.other.determinant(self.other.matrix(first))
        scale = determinant(*self.point, fmpq())
        yield self.ring.field.coprime(determinant / scale, self.ring.field.one) * self.other.values[guard] - 1
        for place, value in self.other.density.items():
            (top, bottom), (own_top, own_bottom) = parts(value), parts(self.own.density[place])
            yield self.ring.field.coprime(top * own_bottom - own_top * bottom, self.ring.field.one)

    def _of_weights(self) -> Iterator[Scalar]:
        """A stationary and invertible model is its process's Wold form, so A⁻¹B and Σ must be the same."""
        own, other, form = self.own, self.other, self.form
        rows = _minus(product(other.ar, own.response), other.ma) + _minus(other.covariance, own.covariance)
        if form.exog:
            size = len(form.input_covariance)
            inputs = solve(own.operator(form.input_ar, size), own.operator(form.input_ma, size))[0]
            excited = product(inputs, own.matrix(form.input_covariance_formulas))
            rows += product(_minus(product(other.ar, own.input_response), other.exog), excited)
        return (value for row in rows for value in row.values())

    def _of_continuous(self) -> Iterator[Scalar]:
        (alpha, beta, last), (a, b, b_q) = self.own.in_continuous_time, self.other.in_continuous_time
        yield a * beta * b_q - alpha * b * last
        yield self.other.covariance[0][0] * b_q * b_q - self.own.covariance[0][0] * last * last

    def pole_conditions(self) -> Iterator[fmpq_mpoly]:
        """Further equations that every admissible zero obeys. They spare the search the mirror images.

        A pole of f outside the circle must be one of H(z), since H(1/z) can have none there.
        """
        if not self.statement.guard:
            return
        functions, ring = self.ring.field, self.ring
        whole = numeric(ring.polynomial(self.own.determinant(self.own.ar)))
        stable = functions.parts(ring.lift(whole // mirrored_part(whole)))[0]
        bottoms = [functions.cleared(list(row.values()))[1] for row in self.other.response]
        seen = set()
        for (r, c), value in self.other.density.items():
            pairs = [(r, value, self.own.density[r, c])]
            pairs += [(c, ring.mirror(value), ring.mirror(self.own.density[r, c]))] * (r != c)
            for row, entry, own in pairs:
                poles, holder = (
                    functions.parts(own)[1].gcd(stable),
                    functions.parts(entry)[1].gcd(bottoms[row]),
                )
                if (key := (str(poles), str(holder))) not in seen:
                    seen.add(key)
                    yield from by_power(ring, holder % poles)


def _minus(first: Iterable[Row], second: Iterable[Row]) -> list[Row]:
    return [accumulate(dict(a), fmpq(-1), b) for a, b in zip(first, second, strict=True)]
