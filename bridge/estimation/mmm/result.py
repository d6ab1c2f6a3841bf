"""A modified moments fit: proven enclosures, beside statistical intervals."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from flint import fmpq

from afim.algebra.scalars import Exact, decimal, rounded, to_float, to_python
from afim.analysis.finite.figures import Figures
from afim.analysis.identifiability.findings import Findings
from afim.display import Block, Heading, Table, Text
from afim.display.numbers import figure
from afim.estimation.mmm.enclosure import Enclosure
from afim.estimation.result import Fit
from afim.model.model import Model, form_of


class Proof(NamedTuple):
    """What is known of one parameter: its estimate, and the two ends of its confidence interval."""

    estimate: Enclosure
    lower: Enclosure
    upper: Enclosure
    error: float
    confidence: tuple[float, float]


class Rounding(NamedTuple):
    """Each parameter's three figures, enclosed for all the data within half a `step` of those given."""

    step: fmpq
    enclosures: list[list[Enclosure]]


class MomentFit(Fit):
    """A `Fit` whose estimates come with proven enclosures.

    `intervals` bound the error of the arithmetic alone. `confidence_intervals` are statistical, at `level`.
    """

    def __init__(
        self,
        model: Model,
        proofs: Sequence[Proof],
        *,
        acf: Sequence[float],
        width: fmpq,
        level: fmpq,
        rounding: Rounding | None,
        notes: Sequence[str],
    ) -> None:
        errors = {name: proof.error for name, proof in zip(model.parameters, proofs, strict=True)}
        super().__init__(model, method="mmm", figures=Figures(errors, "moments"), notes=notes)
        self.acf = list(acf)
        self.level = to_float(level)
        self._proofs = dict(zip(model.parameters, proofs, strict=True))
        self._width, self._percent = width, decimal(100 * level)
        self._rounding = rounding

    @property
    def rounding(self) -> dict[str, Any] | None:
        """The `step`, with `intervals` and `confidence_enclosures` for any data that round to those given."""
        return self._rounding_keys(to_python, _fractions)

    def _rounding_keys(
        self, number: Callable[[fmpq], Any], ends: Callable[[Enclosure], Any]
    ) -> dict[str, Any] | None:
        if self._rounding is None:
            return None
        found = dict(zip(self.parameters, self._rounding.enclosures, strict=True)).items()
        return {
            "step": number(self._rounding.step),
            "intervals": {name: ends(own[0]) for name, own in found},
            "confidence_enclosures": {
                name: {"lower": ends(own[1]), "upper": ends(own[2])} for name, own in found
            },
        }

    @property
    def intervals(self) -> dict[str, tuple[Exact, Exact]]:
        """For each parameter, two fractions proved to hold the exact value of its estimate."""
        return {name: _fractions(proof.estimate) for name, proof in self._proofs.items()}

    @property
    def confidence_intervals(self) -> dict[str, tuple[float, float]]:
        """The estimate ± z standard errors."""
        return {name: proof.confidence for name, proof in self._proofs.items()}

    @property
    def confidence_enclosures(self) -> dict[str, dict[str, tuple[Exact, Exact]]]:
        """Proven enclosures of the `lower` and the `upper` end of each confidence interval."""
        return {
            name: {"lower": _fractions(proof.lower), "upper": _fractions(proof.upper)}
            for name, proof in self._proofs.items()
        }

    @property
    def information_errors(self) -> list[float] | None:
        """The standard errors of an efficient estimator; for an autoregression, `standard_errors`."""
        return Findings(self.model).standard_errors

    def to_dict(self) -> dict[str, Any]:
        proofs = self._proofs.items()
        return super().to_dict() | {
            "acf": self.acf,
            "information_errors": self.information_errors,
            "intervals": {name: proof.estimate.plain() for name, proof in proofs},
            "level": self.level,
            "rounding": self._rounding_keys(to_float, Enclosure.plain),
            "confidence_intervals": {name: list(proof.confidence) for name, proof in proofs},
            "confidence_enclosures": {
                name: {"lower": proof.lower.plain(), "upper": proof.upper.plain()} for name, proof in proofs
            },
        }

    def _estimate_blocks(self, full: bool) -> list[Block]:
        estimates, proofs = self.estimates, self._proofs.items()
        statistical = [
            [name, figure(estimates[name]), figure(proof.error, 4), *map(figure, proof.confidence)]
            for name, proof in proofs
        ]
        numerical = self._enclosure_table([proof[:3] for _, proof in proofs], full)
        if self._rounding:
            half = rounded(self._rounding.step / 2)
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
            *self._efficiency(),
            Heading(f"Rounding error: proven enclosures, no wider than {rounded(self._width)}"),
            *numerical,
            Text(
                "An enclosure holds the exact value of a figure in the first table. It says nothing of how "
                "near that figure is to the true coefficient.",
                "note",
            ),
        ]

    def _enclosure_table(self, enclosures: Sequence[Sequence[Enclosure]], full: bool) -> list[Block]:
        rows = [
            [f"{name}, {what}", *enclosure.texts()]
            for name, own in zip(self.parameters, enclosures, strict=True)
            for what, enclosure in zip(("estimate", "lower end", "upper end"), own, strict=True)
        ]
        return Table(["quantity", "at least", "at most"], rows).shortened(full, 36)

    def _regression_table(self) -> list[Block]:
        return [
            Text(
                f"The mean is {figure(own['estimate'], 6)}, with a standard error of "
                f"{figure(own['standard_error'], 4)}."
            )
            for own in self.regression.values()
        ]

    def _efficiency(self) -> list[Block]:
        if not form_of(self.model).ma or not (bounds := self.information_errors):
            return []
        return [
            Text(
                "With an MA term, moment estimates are less precise than the information matrix allows, so "
                "these standard errors are from Bartlett's formula. Maximum likelihood would reach "
                f"{figure(bounds[0], 4)} and {figure(bounds[1], 4)}.",
                "note",
            )
        ]


def _fractions(enclosure: Enclosure) -> tuple[Exact, Exact]:
    low, high = enclosure.ends()
    return to_python(low), to_python(high)
