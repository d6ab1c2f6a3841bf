"""The native algorithm for the information of a study: Σ over units of ∂μᵀ P ∂μ + ½ tr(P ∂Γ P ∂Γ).

P is Γ⁻¹, or under unit roots Kᵀ(K Γ Kᵀ)⁻¹K for the contrasts K that are free of the diffuse states.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any

from flint import arb_mat, fmpq

from afim.algebra import matrices
from afim.algebra.matrices import PolynomialMatrix, transpose
from afim.algebra.polynomials import Polynomial
from afim.algebra.threads import cached_property
from afim.analysis.information.entries import Entries
from afim.analysis.information.routes import Route
from afim.analysis.sample_information import dense, sequences
from afim.analysis.sample_information.dense import Dense
from afim.analysis.sample_information.design import GroupDesign, assumptions, group_designs
from afim.analysis.sample_information.transfer import ExactTransfer
from afim.analysis.studies.transfer import VALUE
from afim.errors import UnsupportedError
from afim.model.form import Form

MOVES_DIFFUSE_STATES = (
    "a parameter moves a unit root, or the loadings of the diffuse states, so the contrasts that are free of "
    "those states depend on it; add it to `fixed`, or use `afim check`"
)
SINGULAR_COVARIANCE = (
    "the covariance matrix of the observed values is not positive definite, so they have no density and no "
    "information matrix"
)
SINE_INPUT = "a sine input has irrational values, unless its period is 4"


class SampleRoute(Route):
    """Raises `InputError` or `UnsupportedError` as `group_designs` does."""

    has_null_space_of_model = False

    def __init__(self, form: Form) -> None:
        self.form, self.lag_step = form, 1
        self.designs = group_designs(form)
        self.transfer = ExactTransfer(form)
        if form.symbols and not self.rational:
            raise UnsupportedError(f"{SINE_INPUT}, so the symbols need values too")

    @property
    def rational(self) -> bool:
        return all(rule.name != "sine" for design in self.designs for rule in design.inputs.values())

    @property
    def rational_in_tangents(self) -> bool:
        return self.rational

    @property
    def notes(self) -> list[str]:
        notes = assumptions(self.form)
        if self.transfer.unit_roots.degree():
            notes.append(
                "With unit roots or differences, this is the information in the contrasts that are free of "
                "the diffuse initial states."
            )
        return notes

    def unreduced(self, method: str = "linear") -> Entries:
        require_linear(method)
        return self._information()

    def enclosed(self) -> arb_mat:
        return arb_mat(self._information())

    def _information(self) -> Dense:
        parts = zip(self.designs, self._units, strict=True)
        return dense.total(*([[d.units * v for v in row] for row in unit.information()] for d, unit in parts))

    @cached_property
    def _units(self) -> list[_Unit]:
        spectra = list(map(self.transfer.spectral_numerator, [VALUE, *range(len(self.transfer.names))]))
        return [_Unit(self.transfer, spectra, design) for design in self.designs]


def require_linear(method: str) -> None:
    if method != "linear":
        raise UnsupportedError("the information of a sample is no integral, and has no method but `linear`")


class _Unit:
    """The moments of one unit's observed values. A sequence in time starts `degree` rows before `start`."""

    def __init__(self, transfer: ExactTransfer, spectra: list[PolynomialMatrix], design: GroupDesign) -> None:
        self._transfer, self._spectra, self._design = transfer, spectra, design
        self._observed = design.observed()
        self._times = range(design.start - transfer.degree, design.rows + 1)

    def information(self) -> Dense:
        transfer, count = self._transfer, len(self._transfer.names)
        if not self._observed or self._contrasts == []:
            return [[fmpq()] * count] * count
        paths = {
            name: sequences.quotient(
                sequences.settled(rule, transfer.stable, self._times), transfer.unit_roots
            )
            for name, rule in self._design.inputs.items()
        }
        if transfer.form.forcing.effects:
            precision, by_covariance = self._covariance_information(self._with_effects(paths))
        else:
            precision, by_covariance = self._without_effects
        means = [self._response(index, paths, None) for index in range(count)]
        return dense.total(by_covariance, dense.product(means, precision, transpose(means)))

    @cached_property
    def _without_effects(self) -> tuple[Dense, Dense]:
        """It is exact, and so need not be computed again at a higher precision."""
        return self._covariance_information(self._noise_covariances())

    def _covariance_information(self, covariances: Iterator[Dense]) -> tuple[Dense, Dense]:
        """P, and ½ tr(P ∂Γ P ∂Γ), from Γ and its derivatives."""
        covariance, contrasts = next(covariances), self._contrasts
        try:
            if contrasts is None:
                precision = dense.inverse(covariance)
            else:
                inverse = dense.inverse(dense.product(contrasts, covariance, transpose(contrasts)))
                precision = dense.product(transpose(contrasts), inverse, contrasts)
        except ZeroDivisionError:
            raise UnsupportedError(SINGULAR_COVARIANCE) from None
        changes = [c if dense.is_zero(c) else dense.product(precision, c) for c in covariances]
        by_rows = [[entry for row in change for entry in row] for change in changes]
        by_columns = [[entry for row in transpose(change) for entry in row] for change in changes]
        traces = dense.product(by_rows, transpose(by_columns))
        return precision, [[trace / 2 for trace in row] for row in traces]

    def _noise_covariances(self) -> Iterator[Dense]:
        """The part of Γ that is due to the noises and the measurement errors, and then its derivatives."""
        transfer, errors, rows = self._transfer, self._design.errors, self._design.rows
        reach = rows - 1 + transfer.degree
        gamma = sequences.autocovariances(transfer.stable, transfer.unit_roots, reach)
        for index, spectrum in enumerate(self._spectra):
            lags = range(2 * transfer.degree, len(gamma))
            by_lag = [[[sequences.filtered(p, gamma, k) for k in lags] for p in row] for row in spectrum]
            matrix = [[by_lag[i][j][t - s + rows - 1] for s, j in self._observed] for t, i in self._observed]
            for k, (t, series) in enumerate(self._observed):
                if not index and series < transfer.form.dimension:
                    matrix[k][k] += errors[(t - 1) % len(errors)] ** 2
            yield matrix

    def _with_effects(self, paths: dict[str, list[Any]]) -> Iterator[Dense]:
        """Γ, with the part Z G Zᵀ that is due to the unit effects, and then its derivatives."""
        transfer, covariances = self._transfer, self._noise_covariances()

        def loadings(index: int) -> Dense:
            return [self._response(index, paths, k) for k in range(len(transfer.form.forcing.effects))]

        z, g = loadings(VALUE), transfer.effect_covariance(VALUE)
        yield dense.total(next(covariances), dense.product(transpose(z), g, z))
        for index, covariance in enumerate(covariances):
            half = dense.product(transpose(loadings(index)), g, z)
            by_variances = dense.product(transpose(z), transfer.effect_covariance(index), z)
            yield dense.total(covariance, half, transpose(half), by_variances)

    def _response(self, index: int, paths: dict[str, list[Any]], effect: int | None) -> list[Any]:
        """The mean of the observed values, or their loadings on a unit effect; or a derivative of that."""
        columns = [
            self._at_observed(self._transfer.column(source, index), paths[source.name])
            for source in self._transfer.numerators
            if source.kind == "input" and source.index == effect
        ]
        return list(dense.total([[fmpq()] * len(self._observed)], *([column] for column in columns))[0])

    def _at_observed(self, by_series: Sequence[Polynomial], path: Sequence[Any]) -> list[Any]:
        return [
            sequences.filtered(by_series[series], path, t - self._times[0]) for t, series in self._observed
        ]

    @cached_property
    def _contrasts(self) -> Dense | None:
        """A basis of the combinations that are free of the diffuse states; None without such states."""
        transfer, order = self._transfer, self._transfer.unit_roots.degree()
        if not order:
            return None
        impulse = sequences.quotient([fmpq(1), *[fmpq()] * (len(self._times) + order)], transfer.unit_roots)

        def effects(index: int) -> Dense:
            columns = [transfer.column(s, index) for s in transfer.numerators if s.kind == "presample"]
            return [self._at_observed(column, impulse[k:]) for column in columns for k in range(order)]

        contrasts = matrices.kernel(effects(VALUE))
        for index, name in enumerate(transfer.names):
            if contrasts and not dense.is_zero(dense.product(effects(index), transpose(contrasts))):
                raise UnsupportedError(MOVES_DIFFUSE_STATES.replace("a parameter", name))
        return contrasts
