"""What a search from several starting points found: whether it converged, and its distinct maxima."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from afim.optimize.maximize import Optimum

SAME_MAXIMUM = 0.01
"""Maxima whose log-likelihoods differ by less are counted as one."""


class SearchSummary(NamedTuple):
    """`shortfalls` has, for each distinct maximum, how far it lies below the best. The first is 0.

    `scaled_gradient` is the length of the gradient at the best point, in standard errors.
    """

    converged: bool
    scaled_gradient: float
    shortfalls: tuple[float, ...]
    starts: int


def summarize(best: Optimum, others: Iterable[Optimum], starts: int) -> SearchSummary:
    """Of the `others`, only those at which the gradient vanishes count as maxima."""
    shortfalls = [0.0]
    for shortfall in sorted(best.value - other.value for other in others if other.is_maximum):
        if shortfall > shortfalls[-1] + SAME_MAXIMUM:
            shortfalls.append(float(shortfall))
    return SearchSummary(best.is_maximum, best.scaled_gradient, tuple(shortfalls), starts)
