"""The result of a MARMA fit, with its residual tests and its order-selection table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from afim.analysis.identifiability.local import LocalIdentification
from afim.analysis.information.residual_derivatives import ResidualDerivatives
from afim.display import Block, Heading, Table, Text
from afim.display.numbers import format_estimate
from afim.estimation.diagnostics import ResidualTest, probability_text
from afim.estimation.marma.screening import UnivariateTests, screening_blocks
from afim.estimation.marma.selection import OrderCriteria
from afim.estimation.marma.terms import MarmaCoefficients
from afim.estimation.result import Fit
from afim.inference.covariance import covariance_from_matrix
from afim.model.model import Model, form_of
from afim.model.record import ParameterCovariance
from afim.statespace.arrays import Array


class MatrixFit(Fit):
    """A `Fit` of a matrix-valued model.

    `order` is (p, d, q), and `constant` is the matrix C of the equation for the uncentred series. `tests`
    holds those of `mean`, `portmanteau` and `diagonality` that apply. `selection` lists the orders tried.
    `series_tests` has, for each series, its `kpss_raw`, `kpss` and `ljung_box`.
    """

    def __init__(
        self,
        model: Model,
        terms: MarmaCoefficients,
        *,
        tests: Mapping[str, ResidualTest],
        series_tests: Sequence[UnivariateTests],
        lags: int,
        select: str | None,
        selection: Sequence[OrderCriteria],
        **common: Any,
    ) -> None:
        super().__init__(
            model, covariance=_sandwich_covariance(model) if common["method"] == "cls" else None, **common
        )
        self.shape = terms.left.shape[1], terms.right.shape[1]
        self.order = terms.p, self._sample.difference, len(terms.left) - terms.p
        mean = np.array([float(value) for value in self._sample.mean] or [0.0] * model.dimension)
        self.constant: Array = (mean - terms.lags()[: terms.p].sum(axis=0) @ mean).reshape(
            self.shape, order="F"
        )
        self.tests = dict(tests)
        self.series_tests = list(series_tests)
        self.selection = list(selection)
        self._lags, self._select = lags, select

    @property
    def information_errors(self) -> list[float] | None:
        """The standard errors of an efficient estimator; for maximum likelihood, `standard_errors`."""
        return (
            self.standard_errors if self.method == "ml" else LocalIdentification(self.model).standard_errors
        )

    def to_dict(self) -> dict[str, Any]:
        tests = {name: test._asdict() | {"degrees": list(test.degrees)} for name, test in self.tests.items()}
        if "mean" in tests:
            tests["mean"]["two_sided_p_value"] = self._two_sided_p_value()
            tests["portmanteau"]["lags"] = self._lags
        return super().to_dict() | {
            "shape": list(self.shape),
            "order": list(self.order),
            "fixed": self.model.fixed,
            "constant": self.constant.tolist(),
            "information_errors": self.information_errors,
            "tests": tests,
            "series_tests": [result.to_dict() for result in self.series_tests],
            "select": self._select,
            "selection": [candidate._asdict() for candidate in self.selection],
        }

    def _two_sided_p_value(self) -> float:
        return 2 * min(self.tests["mean"].p_value, 1 - self.tests["mean"].p_value)

    def _method_text(self) -> str:
        return "conditional maximum likelihood" if self.method == "ml" else super()._method_text()

    def _estimate_blocks(self, full: bool) -> list[Block]:
        note = f"Fixed at 1, as the largest entry of its factor: {', '.join(self.model.fixed)}."
        if self.method == "cls" and (errors := self.standard_errors) and (bounds := self.information_errors):
            ratio = float(np.median(np.divide(errors, bounds)))
            note += (
                " The standard errors are those of least squares, in floating point. Their median is "
                f"{ratio:.2f} times the Cramér–Rao bound, which maximum likelihood attains."
            )
        return [*super()._estimate_blocks(full), Text(note, "note")]

    def _details(self, full: bool) -> list[Block]:
        return [
            *screening_blocks(self.series_tests, full),
            *self._selection_blocks(full),
            *self._test_blocks(),
        ]

    def _selection_blocks(self, full: bool) -> list[Block]:
        if not self._select:
            return []
        rows = [
            [
                f"({row.p},{row.q})",
                *("—" if value is None else f"{value:.4f}" for value in (row.aic, row.bic)),
                "chosen" if (row.p, row.q) == self.order[::2] else (row.failure or "").partition(";")[0],
            ]
            for row in self.selection
        ]
        return [
            Heading(f"Order by {self._select.upper()}: log det Σ, and a penalty per observation"),
            *Table(["(p,q)", "AIC", "BIC", ""], rows, "lrrl").shortened(full),
        ]

    def _test_blocks(self) -> list[Block]:
        if not self.tests:
            return []
        titles = {
            "mean": "mean zero",
            "portmanteau": f"no autocorrelation to lag {self._lags}",
            "diagonality": "diagonal covariance",
        }
        rows = [
            [
                titles[name],
                format_estimate(test.statistic),
                f"{'F' if name == 'mean' else 'χ²'}({', '.join(map(str, test.degrees))})",
                probability_text(test.p_value),
            ]
            for name, test in self.tests.items()
        ]
        blocks: list[Block] = [
            Heading("Tests of the residuals"),
            Table(["hypothesis", "statistic", "against", "p-value"], rows),
        ]
        if "mean" not in self.tests:
            return blocks
        note = "The F test concerns only the mean of the residuals. "
        note += f"Its two-sided p-value is {probability_text(self._two_sided_p_value())}"
        if self._sample.mean:
            note += ", but removing the series' mean pushes F towards 0 whether or not the model is right"
        return [*blocks, Text(note + ".", "note")]


def _sandwich_covariance(model: Model) -> ParameterCovariance | None:
    """The sandwich covariance of least squares, or None if the model is not identifiable.

    Least squares weights the residuals by I, not Σ⁻¹, so its covariance is F(I)⁻¹ F(Σ) F(I)⁻¹ / n, where
    F(W) = E[(∂e/∂θ)ᵀ W (∂e/∂θ)].
    """
    if not (LocalIdentification(model).identifiable and model.n):
        return None
    sensitivities = ResidualDerivatives(form_of(model))
    unit = np.diag(sensitivities.covariance).max()
    bread = sensitivities.product(np.eye(model.dimension) / unit)
    meat = sensitivities.product(sensitivities.covariance / unit / unit)
    scales = np.sqrt(np.diag(bread))
    inverse = np.linalg.inv(bread / np.outer(scales, scales)) / np.outer(scales, scales)
    return covariance_from_matrix(model.parameters, inverse @ meat @ inverse / model.n, "unweighted")
