"""The result of a modified moments fit: numerical enclosures, and statistical confidence intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from afim.algebra.scalars import Exact, decimal, format_digits, to_float, to_python
from afim.analysis.identifiability.local import LocalIdentification
from afim.display import Block, Heading, Table, Text
from afim.display.numbers import format_estimate
from afim.estimation.mmm.covariance import moment_covariance
from afim.estimation.mmm.enclosure import DecimalEnclosure
from afim.estimation.result import Fit
from afim.model.model import Model, form_of

_Rows = Sequence[Sequence[DecimalEnclosure]]
"""For each parameter, the enclosures of its estimate and of its lower and upper confidence limits."""
_Endpoints = Callable[[DecimalEnclosure], Any]


class ParameterEnclosures(NamedTuple):
    """Enclosures of one parameter's estimate and confidence limits, with its standard error and interval."""

    enclosures: list[DecimalEnclosure]
    standard_error: float
    confidence: tuple[float, float]


class RoundingEnclosures(NamedTuple):
    """Enclosures of the estimates and confidence limits for all data within `step`/2 of the input."""

    step: fmpq
    enclosures: list[list[DecimalEnclosure]]


class MomentFit(Fit):
    """A `Fit` whose estimates come with proven enclosures.

    `intervals` bound the error of the arithmetic alone. `confidence_intervals` are statistical, at `level`.
    """

    def __init__(
        self,
        model: Model,
        results: Sequence[ParameterEnclosures],
        *,
        acf: Sequence[float],
        width: fmpq,
        level: fmpq,
        rounding: RoundingEnclosures | None,
        notes: Sequence[str],
    ) -> None:
        self._results = dict(zip(model.parameters, results, strict=True))
        errors = {name: result.standard_error for name, result in self._results.items()}
        super().__init__(model, method="mmm", covariance=moment_covariance(model, errors), notes=notes)
        self.acf = list(acf)
        self.level = to_float(level)
        self._enclosures = [result.enclosures for result in results]
        self._width, self._percent = width, decimal(100 * level)
        self._rounding = rounding

    @property
    def rounding(self) -> dict[str, Any] | None:
        """The `step`, with `intervals` and `confidence_enclosures` for any data that round to those given."""
        return self._rounding_keys(to_python, _fractions)

    def _rounding_keys(self, number: Callable[[fmpq], Any], ends: _Endpoints) -> dict[str, Any] | None:
        if self._rounding is None:
            return None
        step, enclosures = self._rounding
        return {
            "step": number(step),
            "intervals": self._of_estimates(enclosures, ends),
            "confidence_enclosures": self._of_limits(enclosures, ends),
        }

    def _of_estimates(self, rows: _Rows, ends: _Endpoints) -> dict[str, Any]:
        return {name: ends(row[0]) for name, row in zip(self.parameters, rows, strict=True)}

    def _of_limits(self, rows: _Rows, ends: _Endpoints) -> dict[str, Any]:
        pairs = zip(self.parameters, rows, strict=True)
        return {name: {"lower": ends(lower), "upper": ends(upper)} for name, (_, lower, upper) in pairs}

    @property
    def intervals(self) -> dict[str, tuple[Exact, Exact]]:
        """For each parameter, two fractions proved to hold the exact value of its estimate."""
        return self._of_estimates(self._enclosures, _fractions)

    @property
    def confidence_intervals(self) -> dict[str, tuple[float, float]]:
        """The estimate ± z standard errors."""
        return super().confidence_intervals | {
            name: result.confidence for name, result in self._results.items()
        }

    def _interval_blocks(self, full: bool) -> list[Block]:
        return []  # they stand beside the estimates

    @property
    def confidence_enclosures(self) -> dict[str, dict[str, tuple[Exact, Exact]]]:
        """Proven enclosures of the `lower` and the `upper` end of each confidence interval."""
        return self._of_limits(self._enclosures, _fractions)

    @property
    def information_errors(self) -> list[float] | None:
        """The standard errors of an efficient estimator; for an autoregression, `standard_errors`."""
        return LocalIdentification(self.model).standard_errors

    def to_dict(self) -> dict[str, Any]:
        return super().to_dict() | {
            "acf": self.acf,
            "information_errors": self.information_errors,
            "intervals": self._of_estimates(self._enclosures, DecimalEnclosure.to_json),
            "rounding": self._rounding_keys(to_float, DecimalEnclosure.to_json),
            "confidence_enclosures": self._of_limits(self._enclosures, DecimalEnclosure.to_json),
        }

    def _estimate_blocks(self, full: bool) -> list[Block]:
        estimates, header = self.estimates, ["parameter", "estimate", "std. error", "lower end", "upper end"]
        statistical = [
            [name, format_estimate(estimates[name]), format_estimate(error, 4), *map(format_estimate, limits)]
            for name, (_, error, limits) in self._results.items()
        ]
        numerical = self._enclosure_table(self._enclosures, full)
        if self._rounding:
            half = format_digits(self._rounding.step / 2)
            numerical += [
                Heading(f"The data's own rounding: proven enclosures, with each value off by up to {half}"),
                *self._enclosure_table(self._rounding.enclosures, full),
            ]
        return [
            Heading(f"Sampling error: {self._percent}% confidence intervals for the true coefficients"),
            *Table(header, statistical).shortened(full),
            *self._regression_table(),
            *self._efficiency_note(),
            Heading(f"Rounding error: proven enclosures, no wider than {format_digits(self._width)}"),
            *numerical,
            Text(
                "An enclosure contains the exact value of a number in the first table. It does not say how "
                "close that number is to the true coefficient.",
                "note",
            ),
        ]

    def _enclosure_table(self, enclosures: _Rows, full: bool) -> list[Block]:
        rows = [
            [f"{name}, {what}", *enclosure.texts()]
            for name, enclosed in zip(self.parameters, enclosures, strict=True)
            for what, enclosure in zip(("estimate", "lower end", "upper end"), enclosed, strict=True)
        ]
        return Table(["quantity", "at least", "at most"], rows).shortened(full, 36)

    def _regression_table(self) -> list[Block]:
        return [
            Text(
                f"The mean is {format_estimate(term['estimate'], 6)}, with a standard error of "
                f"{format_estimate(term['standard_error'], 4)}."
            )
            for term in self.regression.values()
        ]

    def _efficiency_note(self) -> list[Block]:
        if not form_of(self.model).ma or not (bounds := self.information_errors):
            return []
        return [
            Text(
                "With an MA term, moment estimates are less precise than the information matrix allows, so "
                "these standard errors are from Bartlett's formula. Maximum likelihood would reach "
                f"{format_estimate(bounds[0], 4)} and {format_estimate(bounds[1], 4)}.",
                "note",
            )
        ]


def _fractions(enclosure: DecimalEnclosure) -> tuple[Exact, Exact]:
    low, high = enclosure.ends()
    return to_python(low), to_python(high)
