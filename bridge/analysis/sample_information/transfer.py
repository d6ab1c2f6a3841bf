"""The transfer functions from a study's noises and inputs to its observations, and their derivatives.

Write det A = a·u, where u has the unit roots, and Δ for the differences. Each transfer function, and each
derivative of one, is a polynomial over a²·u²Δ.
"""

from __future__ import annotations

from collections.abc import Mapping
from math import prod
from typing import NamedTuple

from flint import fmpq

from afim import limits
from afim.algebra import matrices
from afim.algebra.matrices import Matrix, PolynomialMatrix
from afim.algebra.polynomials import common_factor, polynomial, reverse
from afim.algebra.rational_functions import Scalar
from afim.analysis.sample_information.design import require_within, sources
from afim.analysis.spectral_density.operators import LagSystem, SystemEntries
from afim.model.form import Form
from afim.model.studies import estimated_names

_ZERO, _ONE = polynomial([]), polynomial([1])


class Numerators(NamedTuple):
    """The numerators, with a row for each series, and the covariance matrices; or their derivatives.

    The columns are the `noises`, the `inputs` in the order of `sources`, and in `presample` a disturbance of
    each equation, which excites the diffuse states.
    """

    noises: PolynomialMatrix
    inputs: PolynomialMatrix
    presample: PolynomialMatrix
    noise_covariance: PolynomialMatrix
    effect_covariance: Matrix


class Transfer:
    """The `value`, and the `derivatives` by each parameter, over `stable` times `integrating`.

    No numerator has a higher power than `degree`.
    """

    def __init__(self, form: Form) -> None:
        self.form, self._system, self.sources = form, LagSystem(form), sources(form)
        require_within(self._system.degree(), limits.SAMPLE_LAGS, "lags, summed over the equations")
        self._names = estimated_names(form)
        self._adjugate, self._determinant = matrices.adjugate(self._block(self._system.entries, "ar"))
        # No root of a valid model lies inside the unit circle, so those shared with 1/z lie on it.
        on_circle = common_factor(self._determinant, reverse(self._determinant))
        on_circle *= polynomial([1 / on_circle[0]])
        self._differences = prod((_ONE - _ONE.left_shift(k) for k in form.sample.differences()), start=_ONE)
        self.stable = (self._determinant // on_circle) ** 2
        self.integrating = on_circle**2 * self._differences
        self._paths = matrices.multiply(self._adjugate, self._right_side(self._system.entries, None))
        self.value = self._numerators(self._system.entries, None)
        self.derivatives = [self._numerators(d, k) for k, d in enumerate(self._system_derivatives())]
        blocks = (block for numerators in (self.value, *self.derivatives) for block in numerators[:3])
        self.degree = max(0, *(entry.degree() for block in blocks for row in block for entry in row))

    def _system_derivatives(self) -> list[SystemEntries]:
        derivatives = list(self._system.derivatives)
        for r in range(len(self.form.covariance) if self.form.is_innovations_form else 0):
            derivatives += [{("covariance", r, c): _ONE, ("covariance", c, r): _ONE} for c in range(r + 1)]
        return derivatives + [{}] * len(self.form.mean.values)

    def _block(self, entries: SystemEntries, key: str) -> PolynomialMatrix:
        rows, columns = self._system.shape(key)
        return [[entries.get((key, r, c), _ZERO) for c in range(columns)] for r in range(rows)]

    def _right_side(self, entries: SystemEntries, parameter: int | None) -> PolynomialMatrix:
        """[B, C, I], where C holds the inputs' coefficients; or its derivative by a parameter."""
        size, forcing = self._system.size, self.form.forcing
        inputs = [[_ZERO] * len(self.sources) for _ in range(size)]
        for term, coefficient in zip(forcing.terms, forcing.coefficients, strict=True):
            column = self.sources.index((term.input, term.effect))
            inputs[term.equation][column] += polynomial([_part(*coefficient, parameter)]).left_shift(term.lag)
        presample = matrices.scaled(matrices.identity(size), _ONE if parameter is None else _ZERO)
        return [b + c + i for b, c, i in zip(self._block(entries, "ma"), inputs, presample, strict=True)]

    def _numerators(self, entries: SystemEntries, parameter: int | None) -> Numerators:
        """For w = A⁻¹c, ∂w = A⁻¹(∂c − ∂A w). The regression's value is left out: nothing depends on it."""
        right = matrices.scaled(self._right_side(entries, parameter), self._determinant)
        if parameter is not None:
            moved = matrices.multiply(self._block(entries, "ar"), self._paths)
            right = [[a - b for a, b in zip(*rows, strict=True)] for rows in zip(right, moved, strict=True)]
        rows = matrices.multiply([self._adjugate[k] for k in self._system.observed], right)
        first, last = self._system.noises, self._system.noises + len(self.sources)
        for regressor, series, name in self.form.mean.terms:
            if self._names.index(name) == parameter:  # the constant is that of the differenced series
                column = first + self.sources.index((regressor.name if regressor else "", None))
                rows[series][column] += self._determinant**2 * (self._differences if regressor else _ONE)
        return Numerators(
            [row[:first] for row in rows],
            [row[first:last] for row in rows],
            [row[last:] for row in rows],
            self._block(entries, "covariance"),
            [[_part(*entry, parameter) for entry in row] for row in self.form.forcing.covariance],
        )

    def spectral_numerators(self) -> list[PolynomialMatrix]:
        """H(z) Σ H(1/z)ᵀ z^degree for the noises' numerators H, and then its derivatives."""

        def term(left: Numerators, middle: Numerators, right: Numerators) -> PolynomialMatrix:
            mirrored = [[reverse(p, self.degree) for p in row] for row in matrices.transpose(right.noises)]
            return matrices.multiply(left.noises, middle.noise_covariance, mirrored)

        value = self.value
        results = [term(value, value, value)]
        for change in self.derivatives:
            terms = term(change, value, value), term(value, change, value), term(value, value, change)
            rows = zip(*terms, strict=True)
            results.append([[sum(entries, _ZERO) for entries in zip(*row, strict=True)] for row in rows])
        return results


def _part(value: Scalar, gradient: Mapping[int, Scalar], parameter: int | None) -> Scalar:
    return value if parameter is None else gradient.get(parameter, fmpq())
