"""The mean of the observations, as part of the form: μₜ = Σ coefficient(θ) · regressor(t).

A regressor is a given function of time, and a coefficient is a formula. The formulas may use the parameters
of the dynamics and of the noise too, so that the mean and the covariance share parameters.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from afim.algebra.formulas import Formula, names
from afim.model.regressors import Regressor


class MeanTerm(NamedTuple):
    """One regressor's effect on one `series`, counted from 0.

    Without a `regressor`, the term is the intercept, or the drift if the series is differenced.
    """

    regressor: Regressor | None
    series: int
    coefficient: Formula


class MeanFunction(NamedTuple):
    """The terms of the mean, and the names and values of the parameters that occur only in them."""

    terms: tuple[MeanTerm, ...] = ()
    parameters: tuple[tuple[str, float], ...] = ()

    @property
    def values(self) -> dict[str, float]:
        return dict(self.parameters)

    def linear_and_nonlinear_terms(self) -> tuple[list[MeanTerm], list[MeanTerm]]:
        """The terms whose coefficient is a parameter that occurs nowhere else, and then the other terms.

        The likelihood is maximised over the first kind by generalised least squares.
        """
        uses = Counter(name for term in self.terms for name in names(term.coefficient))
        values = self.values
        linear: list[MeanTerm] = []
        nonlinear: list[MeanTerm] = []
        for term in self.terms:
            name = term.coefficient
            is_free = isinstance(name, str) and name in values and uses[name] == 1
            (linear if is_free else nonlinear).append(term)
        return linear, nonlinear


def regression_mean(
    constants: Collection[float], regressors: Collection[Regressor], taken: Collection[str]
) -> MeanFunction:
    """The mean with a free coefficient for each series' constant and for each regressor.

    The constant is called `mean`, or `sample.mean` if a parameter has `taken` that name.
    """
    constant = Regressor("sample.mean" if "mean" in taken else "mean", "trend", tuple(constants))
    terms, parameters = [], []
    for regressor in (constant, *regressors):
        for series, (name, value) in enumerate(zip(regressor.names(), regressor.coefficients, strict=True)):
            terms.append(MeanTerm(None if regressor is constant else regressor, series, name))
            parameters.append((name, value))
    return MeanFunction(tuple(terms), tuple(parameters))
