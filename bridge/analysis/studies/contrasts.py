"""Linear equations that every null vector of one unit's information satisfies, from random contrasts.

A contrast is a linear combination aᵀy of the observed values that is free of the diffuse states. A direction
v is a null vector exactly when, for every contrast, it changes neither the mean aᵀμ nor the variance aᵀΓa,
and leaves a a contrast. So each random contrast gives three equations, modulo a prime.

A contrast is held as a polynomial for each series, whose coefficient of wʲ is the weight of the value j rows
before the last. Times a transfer function N/D, it gives the weight of the source at each earlier time. The
sum over all time is then an inner product of N with the source filtered by 1/D, so no covariance matrix is
formed, and the cost is nearly linear in the rows.
"""

from __future__ import annotations

from collections import defaultdict
from typing import TypeAlias

import numpy as np
from flint import nmod, nmod_mat, nmod_poly

from afim.algebra.threads import cached_property
from afim.analysis.studies.modular_transfer import ModularTransfer
from afim.analysis.studies.residues import ModularSeries
from afim.analysis.studies.transfer import VALUE, Source
from afim.inference.missing import missing_mask
from afim.model.sample import Sample

Contrast: TypeAlias = list[nmod_poly]
Equation: TypeAlias = dict[int, nmod]
"""The coefficients of a linear equation, by the index of the parameter."""


class ContrastSampler:
    """The contrasts of the first `rows` rows of a unit, whose design is a `sample` without groups."""

    def __init__(self, transfer: ModularTransfer, sample: Sample, rows: int) -> None:
        self.transfer, self._sample, self._rows = transfer, sample, rows
        self._residues, self._span = transfer.residues, rows + transfer.length
        self._random = np.random.default_rng(transfer.residues.random.getrandbits(64))
        observed = np.isfinite(missing_mask(sample, rows, transfer.form.dimension))
        # The random inputs of an ARMAX model are observed in every row.
        inputs = len(transfer.response) - observed.shape[1]
        self._observed = np.pad(observed, ((0, 0), (0, inputs)), constant_values=True)[::-1].T
        self._pivots = transfer.diffuse.degree()

    def contrast(self) -> Contrast:
        weights = self._random.integers(self._residues.prime, size=self._observed.shape) * self._observed
        combination = [self._residues.polynomial(*row) for row in weights.tolist()]
        if not self._pivots:
            return combination
        while (corrected := self._without_diffuse_part(combination)) is None:
            self._pivots *= 2
        return corrected

    def _without_diffuse_part(self, combination: Contrast) -> Contrast | None:
        """Change the weights of each series' last few values to make a contrast. None if more are needed.

        A contrast is a combination whose product with the adjugate of A is divisible by the diffuse factor.
        """
        transfer, modulus = self.transfer, self.transfer.diffuse
        lags = [np.flatnonzero(row)[: self._pivots].tolist() for row in self._observed]
        cells = [(series, lag) for series, row in enumerate(lags) for lag in row]
        w = self._residues.polynomial(0, 1)
        products = [[w.pow_mod(lag, modulus) * entry for entry in transfer.response[i]] for i, lag in cells]
        remainders = [weights % modulus for weights in combination]
        products.append(
            [
                sum((a * b for a, b in zip(remainders, column, strict=True)), transfer.zero)
                for column in zip(*transfer.response, strict=True)
            ]
        )
        reduced = ([entry % modulus for entry in product] for product in products)
        columns = [[entry[k] for entry in product for k in range(modulus.degree())] for product in reduced]
        echelon, rank = nmod_mat(columns, self._residues.prime).transpose().rref()
        corrected, column = list(combination), 0
        for row in range(rank):
            while not echelon[row, column]:
                column += 1
            if column == len(cells):
                return None
            series, lag = cells[column]
            corrected[series] -= self._residues.polynomial(echelon[row, len(cells)]).left_shift(lag)
        return corrected

    def mean_equation(self, contrast: Contrast) -> Equation:
        """The gradient of aᵀμ."""
        return self._gradient(contrast, {s: x for s, x in self._filtered_inputs.items() if s.index is None})

    def variance_equation(self, contrast: Contrast) -> Equation:
        """The gradient of aᵀΓa."""
        equation = self._noise_variance(contrast)
        covariance, number = self.transfer.form.forcing.covariance, self._residues.number
        loadings = [
            self._gradient(contrast, {s: x for s, x in self._filtered_inputs.items() if s.index == effect})
            for effect in range(len(covariance))
        ]
        for left, row in zip(loadings, covariance, strict=True):
            for right, (value, gradient) in zip(loadings, row, strict=True):
                for index, derivative in left.items():
                    equation[index] += 2 * derivative * number(value) * right[VALUE]
                for index, scalar in gradient.items():
                    equation[index] += left[VALUE] * number(scalar) * right[VALUE]
        return equation

    def moments(self, contrast: Contrast) -> tuple[nmod, nmod]:
        """aᵀμ without the regression, and twice aᵀΓa."""
        return self.mean_equation(contrast)[VALUE], self.variance_equation(contrast)[VALUE]

    def diffuse_equation(self, contrast: Contrast) -> Equation:
        """The gradient of the response of aᵀy to a random past that excites only the unit roots."""
        transfer, paths = self.transfer, {}
        for source in (source for source in transfer.numerators if source.kind == "presample"):
            start = self._random.integers(self._residues.prime, size=transfer.unit_roots.degree()).tolist()
            paths[source] = self._residues.polynomial(*start).mul_low(self._integrator, self._span)
        return self._gradient(contrast, paths)

    def _noise_variance(self, contrast: Contrast) -> Equation:
        """With g the weights of the noises at each time, the gradient of Σ gᵀ Var(ε) g over all times."""
        transfer, span = self.transfer, self._span
        noises = {s.index: s for s in transfer.numerators if s.kind == "noise"}
        weights = {
            k: sum((contrast[i] * entry for i, entry in transfer.numerators[s][VALUE].items()), transfer.zero)
            for k, s in noises.items()
        }
        filtered = {k: self._filtered(self._as_series(numerator)) for k, numerator in weights.items()}
        paths: dict[Source, nmod_poly] = defaultdict(lambda: transfer.zero)
        for (r, c), value in transfer.noise_covariances[VALUE].items():
            if r in noises and c in noises:
                paths[noises[r]] += filtered[c] * (2 * value)
        equation = self._gradient(contrast, paths)
        for index, cells in transfer.noise_covariances.items():
            for (r, c), derivative in cells.items():
                if index != VALUE and r in noises and c in noises:
                    equation[index] += derivative * weights[r].mul_low(filtered[c], span)[span - 1]
        return equation

    def _as_series(self, numerator: nmod_poly) -> ModularSeries:
        """The weights that a contrast gives a source, in order of time. Its unit roots cancel."""
        stable, span = self.transfer.stable, self._span
        numerator //= self.transfer.unit_roots
        recent = numerator.mul_low(self._stable_inverse, span)
        earlier = (numerator - recent * stable).right_shift(span)
        return ModularSeries(
            recent.reverse(span - 1), earlier.reverse(max(stable.degree() - 1, 0)), stable.reverse()
        )

    def _gradient(self, contrast: Contrast, paths: dict[Source, nmod_poly]) -> Equation:
        """The response of aᵀy to sources that are already filtered, under `VALUE`, and its gradient."""
        total: Equation = defaultdict(lambda: nmod(0, self._residues.prime))
        for source, path in paths.items():
            products = (weights.mul_low(path, self._span) for weights in contrast)
            by_lag = [p[self._span - 1 - lag] for p in products for lag in range(self.transfer.length)]
            for index, value in self.transfer.combine(source, by_lag).items():
                total[index] += value
        return total

    @cached_property
    def _filtered_inputs(self) -> dict[Source, nmod_poly]:
        sample, lead = self._sample, self.transfer.length
        inputs = sample.series_by_name()
        sources = [source for source in self.transfer.numerators if source.kind == "input"]
        filtered = {
            name: self._filtered(
                self._residues.series(inputs[name], self._rows, sample.rows or 0, lead, sample.skipped_rows)
            )
            for name in {source.name for source in sources}
        }
        return {source: filtered[source.name] for source in sources}

    def _filtered(self, series: ModularSeries) -> nmod_poly:
        """The series divided by the common denominator: settled by its stable factor, and then integrated.

        By partial fractions, the past adds past · recurrence⁻¹, modulo the stable factor, to the numerator.
        """
        numerator, stable = series.future, self.transfer.stable
        if series.past and stable.degree() > 0:
            divisor, inverse, _ = series.recurrence.xgcd(stable)
            if not divisor.is_one():
                raise ZeroDivisionError("an input resonates with a stable root modulo the prime")
            numerator += series.past * inverse % stable
        return numerator.mul_low(self._inverse, self._span)

    @cached_property
    def _stable_inverse(self) -> nmod_poly:
        return self.transfer.stable.inverse_series_trunc(self._span)

    @cached_property
    def _integrator(self) -> nmod_poly:
        return self.transfer.unit_roots.inverse_series_trunc(self._span)

    @cached_property
    def _inverse(self) -> nmod_poly:
        return self._stable_inverse.mul_low(self._integrator, self._span)
