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


class ParameterEnclosures(NamedTuple):
    """Enclosures of one parameter's estimate and confidence limits, with its standard error and interval."""

    estimate: DecimalEnclosure
    lower: DecimalEnclosure
    upper: DecimalEnclosure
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
        parameter_enclosures: Sequence[ParameterEnclosures],
        *,
        acf: Sequence[float],
        width: fmpq,
        level: fmpq,
        rounding: RoundingEnclosures | None,
        notes: Sequence[str],
    ) -> None:
        errors = {
            name: parameter.standard_error
            for name, parameter in zip(model.parameters, parameter_enclosures, strict=True)
        }
        super().__init__(model, method="mmm", covariance=moment_covariance(model, errors), notes=notes)
        self.acf = list(acf)
        self.level = to_float(level)
        self._enclosures = dict(zip(model.parameters, parameter_enclosures, strict=True))
        self._width, self._percent = width, decimal(100 * level)
        self._rounding = rounding

    @property
    def rounding(self) -> dict[str, Any] | None:
        """The `step`, with `intervals` and `confidence_enclosures` for any data that round to those given."""
        return self._rounding_keys(to_python, _fractions)

    def _rounding_keys(
        self, number: Callable[[fmpq], Any], ends: Callable[[DecimalEnclosure], Any]
    ) -> dict[str, Any] | None:
        if self._rounding is None:
            return None
        by_name = dict(zip(self.parameters, self._rounding.enclosures, strict=True)).items()
        return {
            "step": number(self._rounding.step),
            "intervals": {name: ends(enclosed[0]) for name, enclosed in by_name},
            "confidence_enclosures": {
                name: {"lower": ends(enclosed[1]), "upper": ends(enclosed[2])} for name, enclosed in by_name
            },
        }

    @property
    def intervals(self) -> dict[str, tuple[Exact, Exact]]:
        """For each parameter, two fractions proved to hold the exact value of its estimate."""
        return {name: _fractions(parameter.estimate) for name, parameter in self._enclosures.items()}

    @property
    def confidence_intervals(self) -> dict[str, tuple[float, float]]:
        """The estimate ± z standard errors."""
        return {name: parameter.confidence for name, parameter in self._enclosures.items()}

    @property
    def confidence_enclosures(self) -> dict[str, dict[str, tuple[Exact, Exact]]]:
        """Proven enclosures of the `lower` and the `upper` end of each confidence interval."""
        return {
            name: {"lower": _fractions(parameter.lower), "upper": _fractions(parameter.upper)}
            for name, parameter in self._enclosures.items()
        }

    @property
    def information_errors(self) -> list[float] | None:
        """The standard errors of an efficient estimator; for an autoregression, `standard_errors`."""
        return LocalIdentification(self.model).standard_errors

    def to_dict(self) -> dict[str, Any]:
        parameter_enclosures = self._enclosures.items()
        return super().to_dict() | {
            "acf": self.acf,
            "information_errors": self.information_errors,
            "intervals": {name: parameter.estimate.to_json() for name, parameter in parameter_enclosures},
            "level": self.level,
            "rounding": self._rounding_keys(to_float, DecimalEnclosure.to_json),
            "confidence_intervals": {
                name: list(parameter.confidence) for name, parameter in parameter_enclosures
            },
            "confidence_enclosures": {
                name: {"lower": parameter.lower.to_json(), "upper": parameter.upper.to_json()}
                for name, parameter in parameter_enclosures
            },
        }

    def _estimate_blocks(self, full: bool) -> list[Block]:
        estimates, parameter_enclosures = self.estimates, self._enclosures.items()
        statistical = [
            [
                name,
                format_estimate(estimates[name]),
                format_estimate(parameter.standard_error, 4),
                *map(format_estimate, parameter.confidence),
            ]
            for name, parameter in parameter_enclosures
        ]
        numerical = self._enclosure_table([parameter[:3] for _, parameter in parameter_enclosures], full)
        if self._rounding:
            half = format_digits(self._rounding.step / 2)
            numerical += [
                Heading(f"The data's own rounding: proven enclosures, with each value off by up to {half}"),
                *self._enclosure_table(self._rounding.enclosures, full),
            ]
        return [
            Heading(f"Sampling error: {self._percent}% confidence intervals for the true coefficients"),
            *Table(["parameter", "estimate", "std. error", "lower end", "upper end"], statistical).shortened(
                full
            ),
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

    def _enclosure_table(self, enclosures: Sequence[Sequence[DecimalEnclosure]], full: bool) -> list[Block]:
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
