"""The result of `afim.check`: the exact verdict on a model, beside the precision of a sample from it."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

from afim.algebra.scalars import rounded
from afim.analysis.densities import Density
from afim.analysis.finite import answer
from afim.analysis.finite import report as finite_report
from afim.analysis.finite.figures import Figures
from afim.analysis.finite.setting import Setting
from afim.analysis.identifiability import reasons, report
from afim.analysis.identifiability.salvage import Salvage
from afim.display import Block, Heading, Result, Text
from afim.model.model import Model

if TYPE_CHECKING:
    from afim.analysis.global_identification.outcome import Outcome


class Check(Salvage, Result):
    """The verdict on a model. With symbols it holds for all their values but those in `singular_when`.

    For a fitted model at its own sample, the verdict, the errors and the t-ratios are that sample's.
    Otherwise they are asymptotic, and `finite` has the sample's. `simulation`, `density` and `globally` are
    None unless they were asked for.
    """

    def __init__(
        self,
        model: Model,
        n: int | None = None,
        rows: int | None = None,
        level: float = 0.95,
        power: float = 0.8,
        density: Density | None = None,
    ) -> None:
        self._density = density
        self._setting, self._level, self._power = Setting(model, n, rows, self), level, power
        self.simulation: dict[str, Any] | None = None
        self._outcome: Outcome | None = None
        super().__init__(model, self._setting.n)
        self.n = self._setting.n

    @property
    def globally(self) -> dict[str, Any] | None:
        """The `verdict`: `unique`, `finite`, `infinite` or `undecided`; the `equivalents`, which are the
        other admissible points; what all of them have `shared`; and lines to `assume` that leave only one.
        """
        return self._outcome.keys() if self._outcome else None

    @property
    def finite(self) -> dict[str, Any] | None:
        """Of the sample itself, in floating point: `identifiable`, what is `confounded`, and by name the
        `standard_errors`, the `power` and the smallest `detectable` effects. None if there is no sample."""
        figures = self._setting.figures
        return figures and answer.finite_keys(self._setting, figures, self._level, self._power)

    @property
    def density(self) -> dict[str, Any] | None:
        """For the likelihood that knows the noise's density: `name`, `factor`, `standard_errors`, `power`."""
        if self._density is None or not self.identifiable:
            return None
        figures = self._setting.figures
        asymptotic = dict(zip(self.parameters, self.standard_errors or (), strict=False))
        return self._density.precision(
            self._setting.values, figures.errors if figures else asymptotic, self._level
        )

    @property
    def identifiable(self) -> bool:
        """Locally: whether no nearby values give the same process."""
        return super().identifiable and not self._confounded

    @property
    def explanation(self) -> list[str]:
        """Why the model is not identifiable, or for which values of its symbols it is not."""
        return self._confounded or super().explanation

    @property
    def standard_errors(self) -> list[Any] | None:
        """In the order of `parameters`. None without a sample, with symbols, or if not identifiable."""
        if self._own is None or not self.identifiable:
            return super().standard_errors
        errors = [self._own.errors.get(name) for name in self.parameters]
        return errors if any(errors) else None

    @property
    def t_ratios(self) -> list[Any] | None:
        """Each parameter's value over its standard error."""
        if self._own is None:
            return super().t_ratios
        if (errors := self.standard_errors) is None:
            return None
        return [
            error and value / error
            for value, error in zip(self._setting.values.values(), errors, strict=False)
        ]

    @property
    def correlations(self) -> list[list[float]] | None:
        """Of the estimates: asymptotic, unless the model holds the inputs that were observed."""
        if figures := self._given_inputs:
            found: list[list[float]] = figures.correlations.round(12).tolist()
            return found
        return super().correlations

    @property
    def certain_digits(self) -> int | None:
        """Of the asymptotic figures: from 10 to 15. None without them, or if a fit's stand in their place."""
        return super().certain_digits if self._own is None else None

    @property
    def warnings(self) -> list[str]:
        """Roots near the unit circle or each other, and what the sample makes of the asymptotic figures."""
        found, figures = [*super().warnings, *self._setting.doubts()], self._setting.figures
        if figures is None or not self.identifiable:
            return found
        found += [f"this sample cannot identify the model. {sentence}" for sentence in figures.confounded]
        if self._own is None:
            found += answer.partings(
                figures, dict(zip(self.parameters, super().standard_errors or (), strict=False))
            )
        return found + list(figures.cautions)

    @property
    def _own(self) -> Figures | None:
        return self._setting.figures if self._setting.fitted else None

    @property
    def _given_inputs(self) -> Figures | None:
        """The sample's figures, if it has observed inputs, of which the asymptotic ones know nothing."""
        found = self._setting.expected if self._setting.sample.inputs and self.identifiable else None
        return found if isinstance(found, Figures) else None

    @property
    def _confounded(self) -> list[str]:
        """What a fit's own data cannot tell apart, though the model alone is identifiable."""
        return list(self._own.confounded) if self._own and not self._vectors else []

    def to_dict(self) -> dict[str, Any]:
        keys = report.keys(self)
        keys["digits_certain"] = self._own is None
        keys |= {"global": self.globally, "density": self.density}
        return keys | {"finite": self.finite, "simulation": self.simulation, "notes": self._notes()}

    def _notes(self) -> list[str]:
        if not (self.n or self._setting.rows):
            sample = self._setting.sample
            planned = sample.regressors or sample.missing or sample.measurement_error
            return ["The study has no length, so it has no figures: give --rows."] if planned else []
        cancelled = reasons.cancellations(self._form) if self.model.fixed and not self._vectors else []
        held = "Only what is fixed tells the parameters apart, so the t-ratios are no evidence against that."
        return [f"{own.sentence} {held}" for own in cancelled] + self._setting.notes()

    def _verdict_blocks(self, full: bool) -> list[Block]:
        if not self._confounded:
            return report.verdict(self, full)
        return [
            Text("Not identifiable from the sample that it was fitted to.", "bad"),
            *map(Text, self._confounded),
        ]

    def _asymptotic_texts(self) -> dict[str, str]:
        """The process that stands for observed inputs decides no error."""
        errors = zip(self.parameters, () if self._setting.sample.inputs else self._errors or (), strict=False)
        return {name: rounded(error, 4, pad=True) for name, error in errors if name not in self.irregular}

    def _precision_blocks(self, full: bool) -> list[Block]:
        known = self._density.blocks(keys, full) if self._density and (keys := self.density) else []
        return self._gaussian_blocks(full) + known

    def _gaussian_blocks(self, full: bool) -> list[Block]:
        notes: list[Block] = [Text(note, "note") for note in self._notes()]
        if (finite := self.finite) is None or self._vectors:
            return report.standard_errors(self, full) + (notes if self.identifiable else [])
        return [
            Heading(f"Precision with n = {self.n} {self._form.time.units}" if self.n else "Precision"),
            *finite_report.precision(finite, self._setting.sample, self._asymptotic_texts(), full),
            *notes,
            *finite_report.simulation(self.simulation, finite["values"], self._level, full),
        ]

    def _correlation_blocks(self, full: bool) -> list[Block]:
        blocks = report.correlations(self, full)
        if blocks and self._setting.figures and not self._given_inputs:
            blocks.append(Text("These correlations are asymptotic.", "note"))
        return blocks

    def _blocks(self, full: bool = False) -> list[Block]:
        return [
            *self.model._blocks(),
            *self._verdict_blocks(full),
            *(self._outcome.blocks(self.model, full) if self._outcome else ()),
            *self._precision_blocks(full),
            *self._correlation_blocks(full),
            *report.equivalent(self, full),
            *report.cautions(self),
        ]
