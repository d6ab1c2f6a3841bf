"""F⁻¹ in doubles wherever their bound proves ten digits, and otherwise in balls."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cached_property
from typing import TypeVar

import numpy as np
from flint import arb

from afim.algebra.doubles import Enclosure
from afim.algebra.precision import working_precision
from afim.analysis.information.bounded import Bounded
from afim.analysis.information.cascades import BeyondDoubles
from afim.analysis.information.routes import Route
from afim.analysis.information.seasons import season
from afim.analysis.precision.balls import Enclosed, has_ten_digits
from afim.analysis.precision.inverses import Inverse, invert, kronecker

T = TypeVar("T")

_LEAST_DIGITS = 10
_NARROW = 2.0**-76


class InDoubles:
    def __init__(self, way: Route) -> None:
        self._balls = Enclosed(way)
        self._attempts = (found for found in attempts(way) if found and found.digits() >= _LEAST_DIGITS)

    @np.errstate(all="ignore")
    def _next(self) -> Inverse | None:
        return next(self._attempts, None)

    @cached_property
    def _inverse(self) -> Inverse | None:
        return self._next()

    def digits(self) -> int:
        return (self._inverse or self._balls).digits()

    def variances(self) -> list[arb]:
        return (self._inverse or self._balls).variances()

    def correlations(self) -> list[list[float]]:
        return (self._inverse or self._balls).correlations()

    def settled(self, read: Callable[[list[arb]], T | None]) -> T:
        return self._first(lambda inverse: read(inverse.variances()), lambda: self._balls.settled(read))

    def smallest_eigenvalue(self) -> arb:
        def read(inverse: Inverse) -> arb | None:
            smallest = 1 / inverse.largest_eigenvalue()
            return smallest if has_ten_digits(smallest) else None

        return self._first(read, self._balls.smallest_eigenvalue)

    def _first(self, read: Callable[[Inverse], T | None], otherwise: Callable[[], T]) -> T:
        inverse = self._inverse
        while inverse:
            with working_precision(128):
                if (answer := read(inverse)) is not None:
                    return answer
            inverse = self._next()
        return otherwise()


def attempts(way: Route) -> Iterator[Inverse | None]:
    """Each costs more than the last, and is likely to prove more."""
    form = way.form
    # A long season makes a long state, but leaves the polynomials of the exact route sparse.
    if season(form) <= 3 * form.dimension:
        with suppress(BeyondDoubles):
            bounded = Bounded(form)
            if product := bounded.kronecker():
                first, second = (invert(factor, fine=True) for factor in product[:2])
                yield first and second and kronecker(first, second, product[2])
            else:
                yield invert(bounded.matrix(fine=False), fine=False)
                yield invert(matrix := bounded.matrix(fine=True), fine=True)
                if _narrow(matrix):  # so F's condition is at fault, and not its enclosure
                    return
    for bits in (192, 768):
        with working_precision(bits):
            balls = way.enclosed()
        if _narrow(matrix := Enclosure.of(balls.entries(), balls.nrows(), balls.nrows())):
            yield invert(matrix, fine=True)
            return


def _narrow(matrix: Enclosure) -> bool:
    deviations = np.sqrt(matrix.high.diagonal())
    return bool((matrix.radius <= _NARROW * np.outer(deviations, deviations)).all())
