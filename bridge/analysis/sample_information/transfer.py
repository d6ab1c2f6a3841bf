"""A study's transfer functions in exact arithmetic, and the numerators of its spectral density."""

from __future__ import annotations

from flint import fmpq

from afim import limits
from afim.algebra import matrices
from afim.algebra.matrices import Matrix, PolynomialMatrix
from afim.algebra.polynomials import Polynomial, common_factor, polynomial, reverse
from afim.analysis.sample_information.design import require_within
from afim.analysis.spectral_density.operators import LagSystem
from afim.analysis.studies.transfer import VALUE, Cells, Source, Transfer
from afim.model.form import Form


class ExactTransfer(Transfer[Polynomial]):
    """No numerator has a higher power than `degree`. An `index` is that of a parameter, or `VALUE`."""

    def __init__(self, form: Form) -> None:
        system = LagSystem(form)
        require_within(system.degree(), limits.SAMPLE_LAGS, "lags, summed over the equations")
        super().__init__(system)
        self.degree = self.numerator_degree()

    def _convert(self, value: Polynomial) -> Polynomial:
        return value

    def _adjugate(self, cells: Cells[Polynomial], size: int) -> tuple[PolynomialMatrix, Polynomial]:
        return matrices.adjugate([[cells.get((r, c), self.zero) for c in range(size)] for r in range(size)])

    def _self_reciprocal_factor(self, value: Polynomial) -> Polynomial:
        common = common_factor(value, reverse(value))
        return common * polynomial([1 / common[0]])

    def column(self, source: Source, index: int) -> list[Polynomial]:
        """A source's numerator for each series."""
        entries = self.numerators.get(source, {}).get(index, {})
        return [entries.get(series, self.zero) for series in range(len(self.response))]

    def effect_covariance(self, index: int) -> Matrix:
        """The covariance matrix G of the unit effects, or its derivative."""
        return [
            [value if index == VALUE else gradient.get(index, fmpq()) for value, gradient in row]
            for row in self.form.forcing.covariance
        ]

    def spectral_numerator(self, index: int) -> PolynomialMatrix:
        """H(z) Σ H(1/z)ᵀ z^degree for the noises' numerators H, or its derivative."""
        if index == VALUE:
            return self._product(VALUE, VALUE, VALUE)
        terms = (
            self._product(index, VALUE, VALUE),
            self._product(VALUE, index, VALUE),
            self._product(VALUE, VALUE, index),
        )
        rows = zip(*terms, strict=True)
        return [[sum(entries, self.zero) for entries in zip(*row, strict=True)] for row in rows]

    def _product(self, left: int, middle: int, right: int) -> PolynomialMatrix:
        """H(z) Σ H(1/z)ᵀ z^degree, with an index for each of the three factors."""
        noises, cells = range(self._system.noises), self.noise_covariances.get(middle, {})
        return matrices.multiply(
            matrices.transpose([self.column(Source("noise", k), left) for k in noises]),
            matrices.constant([[cells.get((r, c), fmpq()) for c in noises] for r in noises]),
            [
                [reverse(entry, self.degree) for entry in self.column(Source("noise", k), right)]
                for k in noises
            ],
        )
