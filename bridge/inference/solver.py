"""From the parameter vector θ to a state-space model and a mean, by evaluating a form's formulas.

θ may have leading axes, which give several models at once. It may be complex, so that derivatives can be
taken by a complex step.
"""

from __future__ import annotations

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import replace
from functools import reduce
from typing import Any

import numpy as np
from flint import fmpq

from afim.algebra.formulas import Formula
from afim.algebra.polynomials import to_fmpq_poly
from afim.algebra.stability import routh_parameters
from afim.algebra.threads import cached_property
from afim.errors import InputError
from afim.inference.dataset import Unit, UnitMean
from afim.inference.design import Design, build_design
from afim.inference.formula_function import evaluate_formula
from afim.inference.parameters import Parameters
from afim.inference.univariate import reduction_of
from afim.model.form import Factor, Form
from afim.model.roots import unit_root_factor
from afim.model.sample import Sample
from afim.model.time import CONTINUOUS, DISCRETE, Time
from afim.statespace import operators
from afim.statespace.arrays import Array
from afim.statespace.banded import DifferencedSample
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.floats import ENTRIES, floats
from afim.statespace.forcing import ForcedInput, settled_response
from afim.statespace.harmonics import Harmonic, clustered_harmonics
from afim.statespace.reduced_form import ReducedForm, Reduction
from afim.statespace.representation import StateSpace
from afim.statespace.unit_roots import StructuralLayout


class Solver:
    """Evaluates a form that has no symbols. Where `vectors` is None, it does so at the form's own values.

    A `compiled` solver gives continuous-time models that use the Numba filter, and takes one θ at a time.
    """

    def __init__(
        self,
        form: Form,
        measurement_variance: float = 0.0,
        fixed: Collection[int] = (),
        *,
        compiled: bool = False,
    ) -> None:
        self.form, self.compiled = form, compiled
        self._measurement_variance, self._fixed = measurement_variance, fixed
        self._arrays: dict[Factor | None, _FormulaArray] = {}

    @cached_property
    def parameters(self) -> Parameters:
        return Parameters(self.form, self._measurement_variance, self._fixed)

    @cached_property
    def _positions(self) -> dict[str, int]:
        return {name: index for index, name in enumerate(self.parameters.names)}

    @cached_property
    def unit_roots(self) -> Array | None:
        """The coefficients, from lag 0, of the factor of det A(z) with roots on the unit circle, if any."""
        if self.form.monic or self.form.exog:
            return None
        coefficients = floats(unit_root_factor(self.form).coeffs())
        return coefficients if len(coefficients) > 1 else None

    @property
    def diffuse_states(self) -> int:
        """The number of states that unit roots make diffuse. Initialising each uses up one observation."""
        return len(self._reduction.unit_roots) - 1 if self._reduction else self.state_space().diffuse_states

    @property
    def moves_diffuse_states(self) -> bool:
        """Whether θ may change how diffuse states act on the series. Such models cannot share one filter."""
        return self.form.dimension > 1 and self.unit_roots is not None

    @cached_property
    def has_known_dynamics(self) -> bool:
        """Whether the lag polynomials hold no parameter."""
        return not any(factor.names & self._positions.keys() for factor in (*self.form.ar, *self.form.ma))

    def differenced_sample(self, unit: Unit) -> DifferencedSample | None:
        """The unit's data for the likelihood of the `reduced_form`. None if it needs the Kalman filter."""
        return unit.differenced_sample(self._reduction.unit_roots) if self._reduction else None

    def reduced_form(self, vectors: Array) -> ReducedForm:
        """The ARMA form of the one series. The model must have a `differenced_sample`."""
        assert self._reduction is not None
        if self.has_known_dynamics:
            return self._reduction.at_given_values
        return self._reduction.reduced_form(*self.structural_operators(vectors))

    @cached_property
    def _reduction(self) -> Reduction | None:
        return reduction_of(self.form)

    def structural_operators(self, vectors: Array | None = None) -> tuple[Array, Array]:
        """A(L) and B(L) as they are written, with any matrices at lag 0."""
        ma = self.operator(self.form.ma, len(self.form.covariance), vectors)
        return self.operator(self.form.ar, ma.shape[-2], vectors), ma

    @cached_property
    def input_process(self) -> DiscreteStateSpace | None:
        """The process that the inputs of an ARMAX model follow. It has no parameters."""
        form, size = self.form, len(self.form.input_covariance)
        if not form.exog:
            return None
        ar, ma = self.operator(form.input_ar, size), self.operator(form.input_ma, size)
        return DiscreteStateSpace(ar, ma, floats(form.input_covariance))

    def design(self, sample: Sample, rows: int) -> Design:
        """Raises UnsupportedError if the sample's description does not reach so many rows."""
        return build_design(self.form, sample, rows, self.input_process)

    def designs(self, sample: Sample, rows: int) -> list[Design]:
        """The design of each group. `rows` is the length of those groups that have none of their own."""
        # The length in the file tells how far its lists of gaps and times reach.
        parts = sample.continued(rows, self.form.dimension).by_group(rows)
        return [self.design(part._replace(rows=sample.rows), part.rows or rows) for part in parts]

    def state_space(self, vectors: Array | None = None) -> StateSpace:
        return _BY_TIME[self.form.time](self, vectors)

    def mean(self, vectors: Array, design: Design) -> UnitMean | None:
        """The response to the equations' constants, inputs and unit effects. None if there are none."""
        forcing, schedule = self.form.forcing, design.schedule
        if not forcing.terms:
            return None
        effect_covariance = self.effect_covariance(vectors)
        if design.batch:  # its inputs have an axis of their own
            vectors = vectors[..., None, :]
        lag_zero = self.coefficients(self.form.ar[0], vectors)[..., 0, :, :]
        inverse, shape = np.linalg.inv(lag_zero), (*lag_zero.shape[:-1], 1 + len(forcing.effects))
        inputs = {name: ForcedInput(series, {}) for name, series in design.forcing.items()}
        for equation, coefficient, name, lag, effect in forcing.terms:
            matrix = inputs[name].by_lag.setdefault(lag, np.zeros(shape, inverse.dtype))
            value = np.expand_dims(self.evaluate(coefficient, vectors), -1)
            matrix[..., 0 if effect is None else 1 + effect] += value * inverse[..., equation]
        rows = len(schedule.measurement_variances)
        response = settled_response(self.discrete(vectors), list(inputs.values()), rows)
        response = np.moveaxis(schedule.integrated(np.moveaxis(response, -3, 0)), 0, -3)
        parts = design.batch.combined(response) if design.batch else (response[..., 0], response[..., 1:])
        return UnitMean(*parts, effect_covariance)

    def evaluate(self, formula: Formula, vectors: Array) -> Any:
        """The value of a formula in θ."""
        return evaluate_formula(formula, vectors, self._positions)

    def effect_covariance(self, vectors: Array) -> Array:
        """The covariance matrix G of the unit effects."""
        grid = self.form.forcing.covariance_formulas
        matrix = np.zeros((*vectors.shape[:-1], len(grid), len(grid)), vectors.dtype)
        for row, column in np.ndindex(len(grid), len(grid)):
            matrix[..., row, column] = self.evaluate(grid[row][column], vectors)
        return matrix

    def is_admissible(self, vector: Array, ma_radius: float) -> bool:
        """Whether the model is valid. If it must be invertible, `ma_radius` bounds its inverse MA roots."""
        form = self.form
        if form.forcing.effects and not operators.is_semidefinite(self.effect_covariance(vector)):
            return False
        if self.unit_roots is not None:  # any explosive root shows up later, as an infinite variance
            return operators.is_semidefinite(self.covariance(vector))
        process = self.state_space(vector)
        if not (form.monic and isinstance(process, DiscreteStateSpace)):
            return process.admissible()

        def radius(factors: Sequence[Factor]) -> float:
            """Factor by factor, the eigenvalue problem does not grow with the seasonal period."""
            radii = (
                operators.spectral_radius(self.coefficients(f, vector)) ** (1 / f.period) for f in factors
            )
            return float(max(radii, default=0))

        white_noise = replace(process, ar=process.ar[:1], ma=process.ma[:1])
        return radius(form.ar) < 1 and radius(form.ma) <= ma_radius and white_noise.admissible()

    def coefficients(self, factor: Factor, vectors: Array | None = None) -> Array:
        """The signed coefficient matrices of a factor, from its first lag."""
        if factor not in self._arrays:
            self._arrays[factor] = _FormulaArray(factor.values, factor.formulas, factor.sign, self._positions)
        return self._arrays[factor].at(vectors)

    def factor(self, factor: Factor, vectors: Array | None = None) -> Array:
        """A factor as a lag polynomial."""
        if len(factor.values) * factor.period * len(factor.values[0]) ** 2 > ENTRIES:
            raise InputError(f"series² × longest lag is beyond the limit of {ENTRIES:,}")
        lags = self.coefficients(factor, vectors)
        return operators.monic(lags, factor.period) if factor.first_lag else lags

    def operator(self, factors: Sequence[Factor], size: int, vectors: Array | None = None) -> Array:
        """The product of some factors, or the identity of the given size if there are none."""
        if not factors:
            return operators.identity(size)
        return reduce(operators.product, [self.factor(factor, vectors) for factor in factors])

    def covariance(self, vectors: Array | None = None) -> Array:
        """The noise covariance Σ."""
        if vectors is not None and (matrix := self.parameters.noise_covariance(vectors)) is not None:
            return matrix
        if None not in self._arrays:
            form = self.form
            self._arrays[None] = _FormulaArray(form.covariance, form.covariance_formulas, 1, self._positions)
        return self._arrays[None].at(vectors)

    def discrete(self, vectors: Array | None = None) -> DiscreteStateSpace:
        form, covariance = self.form, self.covariance(vectors)
        ar, ma = self.structural_operators(vectors)
        layout = (
            None if self.unit_roots is None else StructuralLayout(ar, self._equation_depths, self._harmonics)
        )
        if not all(factor.first_lag for factor in form.ar):
            inverse = np.linalg.inv(ar[..., :1, :, :])
            ar, ma = inverse @ ar, inverse @ ma
        if form.exog:
            exog = self.factor(form.exog, vectors)
            return DiscreteStateSpace(ar, ma, covariance, form.observed, exog, self.input_process)
        ma_factors = None
        if form.monic and form.dimension == 1:
            ma_factors = tuple((self.factor(f, vectors)[..., :: f.period, 0, 0], f.period) for f in form.ma)
        return DiscreteStateSpace(
            ar,
            ma,
            covariance,
            form.observed,
            unit_roots=self.unit_roots,
            ma_factors=ma_factors,
            layout=layout,
        )

    def continuous(self, vectors: Array | None = None) -> ContinuousStateSpace:
        form, index = self.form, self.parameters.measurement_index
        alpha, beta = (self.operator(factors, 1, vectors)[..., 0, 0] for factors in (form.ar, form.ma))
        routh = None
        if self.compiled:
            # Exact coefficients keep their digits in the Routh array, which is formed by subtraction.
            exact = to_fmpq_poly(form.polynomials()[0]).coeffs()[::-1]
            routh = (
                floats(routh_parameters(exact))
                if vectors is None
                else np.array(routh_parameters(list(alpha)))
            )
        values = self.parameters.values if vectors is None else vectors
        measurement_variance = 0.0 if index is None else values[..., index]
        covariance = self.covariance(vectors)[..., 0, 0]
        return ContinuousStateSpace(alpha[..., ::-1], beta, covariance, measurement_variance, routh)

    @cached_property
    def _harmonics(self) -> tuple[Harmonic, ...]:
        return clustered_harmonics(unit_root_factor(self.form))

    @cached_property
    def _equation_depths(self) -> list[int]:
        """For each equation, its longest lag of a noise, or of a variable less one, whatever the values."""

        def longest_lag(factor: Factor, row: int) -> int:
            lags = (j for j, grid in enumerate(factor.formulas) if any(entry != 0 for entry in grid[row]))
            return max(lags, default=0)

        (ar,), (ma,) = self.form.ar, self.form.ma
        return [max(longest_lag(ar, row) - 1, longest_lag(ma, row)) for row in range(len(ar.values[0]))]


_BY_TIME: dict[Time, Callable[[Solver, Array | None], StateSpace]] = {
    DISCRETE: Solver.discrete,
    CONTINUOUS: Solver.continuous,
}


class _FormulaArray:
    """A matrix, or a list of matrices, whose entries are `sign` times some formulas in θ."""

    def __init__(self, exact: Any, typed: Any, sign: int, positions: Mapping[str, int]) -> None:
        self.values, self.sign, self.positions = floats(exact), sign, positions
        grids = typed if self.values.ndim == 3 else [typed]
        entries = list(enumerate(entry for grid in grids for row in grid for entry in row))
        # Most entries are a bare parameter, and these are all copied in one step.
        self.places = np.array([place for place, entry in entries if isinstance(entry, str)], np.intp)
        self.sources = np.array([positions[entry] for _, entry in entries if isinstance(entry, str)], np.intp)
        self.others = [(place, entry) for place, entry in entries if not isinstance(entry, fmpq | str)]

    def at(self, vectors: Array | None) -> Array:
        if vectors is None:
            return self.values
        flat = np.empty((*vectors.shape[:-1], self.values.size), vectors.dtype)
        flat[...] = self.values.ravel()
        flat.T[self.places] = self.sign * vectors.T[self.sources]
        for place, formula in self.others:
            flat[..., place] = self.sign * evaluate_formula(formula, vectors, self.positions)
        return flat.reshape(*vectors.shape[:-1], *self.values.shape)
