"""The inverse information matrix F⁻¹ in double precision, where the error bound proves ten digits.

Where it does not, ball arithmetic is used.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from itertools import chain, islice
from typing import TypeVar

import numpy as np
from flint import arb

from afim.algebra.doubles import BallArray
from afim.algebra.precision import working_precision
from afim.algebra.threads import cached_property
from afim.analysis.information.bounded import BoundedInformation
from afim.analysis.information.cascades import DoublePrecisionError
from afim.analysis.information.routes import Route
from afim.analysis.information.seasonal import seasonal_period
from afim.analysis.precision.balls import BallCovariance, has_ten_digits
from afim.analysis.precision.inverses import VerifiedInverse, invert, kronecker
from afim.analysis.precision.long_arma import long_arma_inverse

T = TypeVar("T")

_MIN_DIGITS = 10
_MAX_RELATIVE_RADIUS = 2.0**-76


class DoubleCovariance:
    def __init__(self, route: Route) -> None:
        self._balls = BallCovariance(route)
        self._route = route

    def _accurate_inverses(self) -> Iterator[VerifiedInverse]:
        candidates = candidate_inverses(self._route)
        return (inverse for inverse in candidates if inverse and inverse.digits() >= _MIN_DIGITS)

    @cached_property
    @np.errstate(all="ignore")
    def _inverse(self) -> VerifiedInverse | None:
        return next(self._accurate_inverses(), None)

    def digits(self) -> int:
        return (self._inverse or self._balls).digits()

    def variances(self) -> list[arb]:
        return (self._inverse or self._balls).variances()

    def correlations(self) -> list[list[float]]:
        return (self._inverse or self._balls).correlations()

    def refine_variances(self, read: Callable[[list[arb]], T | None]) -> T:
        return self._first_result(
            lambda inverse: read(inverse.variances()), lambda: self._balls.refine_variances(read)
        )

    def smallest_eigenvalue(self) -> arb:
        def read(inverse: VerifiedInverse) -> arb | None:
            smallest = 1 / inverse.largest_eigenvalue()
            return smallest if has_ten_digits(smallest) else None

        return self._first_result(read, self._balls.smallest_eigenvalue)

    @np.errstate(all="ignore")
    def _first_result(self, read: Callable[[VerifiedInverse], T | None], otherwise: Callable[[], T]) -> T:
        if self._inverse is None:
            return otherwise()
        # A generator cannot be shared between threads, so the later candidates come from a new one.
        for inverse in chain([self._inverse], islice(self._accurate_inverses(), 1, None)):
            with working_precision(128):
                answer = read(inverse)
            if answer is not None:
                return answer
        return otherwise()


def candidate_inverses(route: Route) -> Iterator[VerifiedInverse | None]:
    """Verified inverses of F, by increasing cost and likely accuracy. A failed attempt gives None."""
    form = route.form
    if inverse := long_arma_inverse(form):
        yield inverse
    # A long seasonal period makes the state vector long, while the exact polynomials stay sparse.
    if seasonal_period(form) <= 3 * form.dimension:
        with suppress(DoublePrecisionError):
            bounded = BoundedInformation(form)
            product = bounded.kronecker()
            if product:
                first, second = (invert(factor, fine=True) for factor in product[:2])
                yield first and second and kronecker(first, second, product[2])
            else:
                yield invert(bounded.matrix(fine=False), fine=False)
                matrix = bounded.matrix(fine=True)
                yield invert(matrix, fine=True)
                if _is_narrow(matrix):  # F is ill-conditioned, so a narrower enclosure would not help
                    return
    for bits in (192, 768):
        with working_precision(bits):
            balls = route.enclosed()
        matrix = BallArray.of(balls.entries(), balls.nrows(), balls.nrows())
        if _is_narrow(matrix):
            yield invert(matrix, fine=True)
            return


def _is_narrow(matrix: BallArray) -> bool:
    deviations = np.sqrt(matrix.high.diagonal())
    return bool((matrix.radius <= _MAX_RELATIVE_RADIUS * np.outer(deviations, deviations)).all())
