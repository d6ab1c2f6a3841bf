"""Asymptotic standard errors as formulas in the sample size, from the diagonal of the inverse information."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from itertools import count
from math import prod
from typing import NamedTuple

from flint import fmpq

from afim.algebra.rational_functions import Scalar
from afim.analysis.information.native import information_route
from afim.model.form import Form


class StandardError(NamedTuple):
    """|coefficient| · √(radicand/n). With symbols, the radicand has no repeated factor."""

    coefficient: Scalar
    radicand: Scalar

    def text(self, write: Callable[[Scalar], str], n: str, absolute: str = "abs") -> str:
        """The formula, with its two parts formatted by `write`."""
        radicand = write(self.radicand)
        # A product of factors needs no parentheses, but a quotient or a sum is clearer with them.
        is_product = radicand.endswith(")") and "/" not in radicand
        root = f"sqrt({radicand if is_product or not set(radicand) & set(' /') else f'({radicand})'}/{n})"
        return root if self.coefficient == 1 else f"{absolute}({write(self.coefficient)})*{root}"


def standard_error(variance: Scalar) -> StandardError:
    """The square root of a variance, with every squared factor taken outside."""
    if isinstance(variance, fmpq):
        return StandardError(fmpq(1), variance)
    field = variance.field
    numerator, denominator = (
        prod((factor ** (int(power) // 2) for factor, power in part.factor_squarefree()[1]), start=field.one)
        for part in (variance.numerator, variance.denominator)
    )
    radicand = field.coprime(variance.numerator / numerator**2, variance.denominator / denominator**2)
    coefficient = field.coprime(numerator, denominator)
    is_negative = not isinstance(coefficient, fmpq) and coefficient.factored()[0] < 0
    return StandardError(-coefficient if is_negative else coefficient, radicand)


def standard_errors(form: Form, variances: Sequence[Scalar]) -> list[StandardError] | None:
    """None if a parameter is on the boundary or moves a unit root, so that the usual asymptotics fail."""
    return None if information_route(form).irregular_without_matrix else list(map(standard_error, variances))


def sample_size_name(form: Form) -> str:
    """`n`, or if the model has a symbol of that name, `n1` or the like."""
    return next(name for k in count() if (name := f"n{k or ''}") not in form.symbols)
