"""The asymptotic covariance matrix F⁻¹ of the estimates, with rigorous error bounds. F is the information."""

from __future__ import annotations

from collections.abc import Callable
from typing import Protocol, TypeVar

from flint import arb

from afim.analysis.information.routes import Route
from afim.analysis.precision.balls import FEW_PARAMETERS, BallCovariance
from afim.model.time import DISCRETE

T = TypeVar("T")

_FEW_SERIES = 4


class Covariance(Protocol):
    """F⁻¹ per observation. It is defined only for an identifiable model without symbols.

    An irregular parameter, to which the usual asymptotics do not apply, has a variance and correlations of
    exactly 0. `smallest_eigenvalue` is that of F.
    """

    def variances(self) -> list[arb]: ...
    def correlations(self) -> list[list[float]]: ...
    def smallest_eigenvalue(self) -> arb: ...

    def digits(self) -> int:
        """A d ≥ 10 such that 10⁻ᵈ bounds a standard error's relative error, and a correlation's error."""

    def refine_variances(self, read: Callable[[list[arb]], T | None]) -> T:
        """Apply `read` to ever narrower enclosures of the variances, until it returns a result."""


def covariance(route: Route) -> Covariance:
    form = route.form
    # For a small model, ball arithmetic takes less time than importing NumPy.
    small = len(form.parameters) <= FEW_PARAMETERS and form.dimension <= _FEW_SERIES
    if small or not form.monic or form.time is not DISCRETE:
        return BallCovariance(route)
    from afim.analysis.precision.doubles import DoubleCovariance

    return DoubleCovariance(route)
