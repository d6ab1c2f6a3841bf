"""The regression that is added to the observations: μₜ = Σ coefficient · regressor(t).

Each coefficient is a parameter that occurs nowhere else, so a likelihood is maximised over them by
generalised least squares. A mean that shares parameters with the dynamics is in `forcing`.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

from afim.model.regressors import Regressor


class MeanTerm(NamedTuple):
    """One regressor's effect on one `series`, counted from 0.

    Without a `regressor`, the term is the intercept, or the drift if the series is differenced.
    """

    regressor: Regressor | None
    series: int
    coefficient: str


class MeanFunction(NamedTuple):
    """The terms of the mean, and the names and values of the parameters that occur only in them."""

    terms: tuple[MeanTerm, ...] = ()
    parameters: tuple[tuple[str, float], ...] = ()

    @property
    def values(self) -> dict[str, float]:
        return dict(self.parameters)


def regression_mean(
    constants: Collection[float], regressors: Collection[Regressor], taken: Collection[str]
) -> MeanFunction:
    """The mean with a free coefficient for each series' constant and for each regressor.

    The constant is called `mean`, or `sample.mean` if a parameter has `taken` that name.
    """
    constant = Regressor("sample.mean" if "mean" in taken else "mean", "trend", coefficients=tuple(constants))
    terms, parameters = [], []
    for regressor in (constant, *regressors):
        for series, (name, value) in enumerate(zip(regressor.names(), regressor.coefficients, strict=True)):
            terms.append(MeanTerm(None if regressor is constant else regressor, series, name))
            parameters.append((name, value))
    return MeanFunction(tuple(terms), tuple(parameters))
