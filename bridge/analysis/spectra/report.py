"""The options and the computed measures of `afim.spectrum`, formatted as JSON and as a report."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

from flint import acb, fmpq

from afim.algebra.angles import TANGENT_BITS
from afim.algebra.polynomials import Polynomial
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import format_exact, serialised
from afim.analysis.spectra.balls import certified_text, nearest_float
from afim.analysis.spectra.exact import DENSITIES
from afim.analysis.spectra.expansion import EXPANSIONS, Expansion, PartialFraction
from afim.analysis.spectra.frequencies import Band
from afim.analysis.spectra.quantities import MeasureValue, complex_text
from afim.analysis.spectra.weights import Weight
from afim.display import Block, Equation, Heading, Table, Text
from afim.model.formatting import join_names, polynomial_text, value_text
from afim.model.model import Model, form_of, sample_of, title_of
from afim.model.sample import Sample

DIGITS = 10
ORDERS = {"first": 1, "second": 2}
_INTEGRANDS = {"first": "f′²", "second": "f″²"}
_MAX_CELL_WIDTH = 40  # characters of a value that fit in a table beside its name and its decimal form
_MAX_FORMULA_LENGTH = 600  # characters of a formula that is printed without --full


class SpectrumOptions(NamedTuple):
    frequencies: list[Scalar]
    lags: list[fmpq]
    bands: list[Band]
    weight: Weight | None
    partial_fractions: bool
    digits: int | None


def _frequency_json(value: Scalar | None) -> str:
    """A frequency as text for JSON. `pi` is left for SymPy to read as π, unlike a model's symbol `pi`."""
    if value is None:
        return "oo"
    return str(value) if isinstance(value, fmpq) else value.text(power="**")


def _sample_notes(sample: Sample) -> Iterator[str]:
    steps = {
        "taking logs": sample.log,
        "subtracting the regression": any(not regression.is_mean for regression in sample.regressors),
        "differencing": sample.differences(),
    }
    taken = [step for step, done in steps.items() if done]
    if taken:
        yield f"These are the measures of the series after {join_names(taken)}."
    if sample.measurement_error or sample.measurement_variance:
        yield "These measures leave out the measurement error."
    if sample.time_scale not in (0, 1):
        yield f"The unit of time is {sample.time_scale:g} units of the data's times."


class SpectrumReport(NamedTuple):
    """The computed measures. `densities`, `autocovariances` and `bands` follow the order in `options`."""

    model: Model
    against: Model | None
    options: SpectrumOptions
    differences: Polynomial
    variance: MeasureValue
    roughness: dict[str, MeasureValue]
    weighted: dict[str, MeasureValue | None]
    divergence: dict[str, MeasureValue]
    densities: list[MeasureValue]
    autocovariances: list[MeasureValue]
    bands: list[list[MeasureValue]]
    terms: list[PartialFraction]
    polynomial: list[MeasureValue]

    @property
    def digits(self) -> int:
        return self.options.digits or DIGITS

    def to_dict(self) -> dict[str, Any]:
        decimals = None
        if self.options.digits:
            decimals = self._values(
                lambda value: value.decimal_text(self.digits) or None,
                lambda z: [certified_text(part, self.digits) for part in (z.real, z.imag)],
            )
        return self.model._summary() | {
            "against": None if self.against is None else self.against._summary(),
            **self._values(MeasureValue.to_json, lambda z: [nearest_float(z.real), nearest_float(z.imag)]),
            "decimals": decimals,
            "differences": [serialised(value) for value in self.differences.coeffs()],
            "notes": self._notes(),
        }

    def _notes(self) -> list[str]:
        """Caveats that say how the measured series or model differs from the one given."""
        notes = list(_sample_notes(sample_of(self.model)))
        if form_of(self.model).forcing.terms:
            notes.append("These measures leave out the constant terms, inputs and unit effects.")
        samples = (sample_of(model) for model in (self.model, self.against) if model)
        if len({(sample.log, sample.differences()) for sample in samples}) > 1:
            notes.append("The two models take other logs or differences, so they describe different series.")
        if self.differences.degree():
            operator = polynomial_text(self.differences.coeffs(), "L")
            notes.append(f"The series has unit roots. These are the measures of ({operator}) times it.")
        forms = [form_of(model) for model in (self.model, self.against) if model and not model.symbols]
        for angle in dict.fromkeys(angle for form in forms for angle in form.angles if angle.unit):
            notes.append(
                f"These measures hold with 2·atan({angle.rational_tangent()}) in place of the angle "
                f"{value_text(angle.unit)}{'·π' * angle.of_pi}, which makes cos and sin rational and "
                f"changes them by less than 2^-{TANGENT_BITS}."
            )
        return notes

    def _values(
        self, real: Callable[[MeasureValue], Any], pair: Callable[[acb], list[Any]]
    ) -> dict[str, Any]:
        """The measures as a dictionary, with real values formatted by `real` and complex ones by `pair`."""
        options = self.options
        weighted = {name: None if value is None else real(value) for name, value in self.weighted.items()}
        fractions = {
            "terms": [{"pole": pair(pole), "power": m, "coefficient": pair(r)} for pole, m, r in self.terms],
            "polynomial": [real(d) for d in self.polynomial],
        }
        return {
            "variance": real(self.variance),
            "roughness": {name: real(value) for name, value in self.roughness.items()},
            "weighted_roughness": {"weight": options.weight.text, **weighted} if options.weight else None,
            **{key: real(self.divergence[key]) if self.divergence else None for key in ("kl", "kl_scaled")},
            "density": [
                {"frequency": _frequency_json(frequency), "value": real(value)}
                for frequency, value in zip(options.frequencies, self.densities, strict=True)
            ],
            "autocovariances": [
                {"lag": serialised(lag), "value": real(value)}
                for lag, value in zip(options.lags, self.autocovariances, strict=True)
            ],
            "bands": [
                {
                    "low": _frequency_json(low),
                    "high": _frequency_json(high),
                    "variance": real(within),
                    "share": real(share),
                }
                for (low, high), (within, share) in zip(options.bands, self.bands, strict=True)
            ],
            "partial_fractions": fractions if options.partial_fractions else None,
        }

    def blocks(self, full: bool) -> list[Block]:
        options, form = self.options, form_of(self.model)
        time, density = form.time, "f(ω) = HΣH*/(2π) on [−π, π], where H takes the noises to the series."
        if form.monic:
            density = f"f(ω) = σ²/(2π)·{DENSITIES[time].text}, with σ² = {value_text(form.covariance[0][0])}."
        blocks = [
            *self.model._blocks(full),
            Text(density),
            *(Text(note, "warning") for note in self._notes()),
        ]
        measures = [("variance ∫f", self.variance)]
        measures += [(f"roughness ∫{_INTEGRANDS[name]}", value) for name, value in self.roughness.items()]
        measures += [(f"weighted ∫W·{_INTEGRANDS[name]}", v) for name, v in self.weighted.items() if v]
        blocks += self._table("measure", "value", measures, full)
        if options.weight:
            divergent = [
                f" ∫W·{_INTEGRANDS[name]} diverges." for name, v in self.weighted.items() if v is None
            ]
            blocks.append(Text(f"The weight is W = {options.weight.text}.{''.join(divergent)}"))
        if self.against is not None:
            blocks += self._divergence_blocks(self.against, full)
        if options.frequencies:
            rows = list(zip(map(format_exact, options.frequencies), self.densities, strict=True))
            blocks += self._table("ω", "density", rows, full)
        if options.lags:
            rows = list(zip(map(format_exact, options.lags), self.autocovariances, strict=True))
            blocks += self._table("lag", "autocovariance", rows, full)
        if options.bands:
            cells = [
                [f"{format_exact(low)} to {'∞' if high is None else format_exact(high)}"]
                + [value.decimal_text(self.digits) for value in values]
                for (low, high), values in zip(options.bands, self.bands, strict=True)
            ]
            blocks += Table(["band of |ω|", "variance", "share"], cells).shortened(full)
        return blocks + (self._fraction_blocks(EXPANSIONS[time], full) if options.partial_fractions else [])

    def _table(self, key: str, title: str, rows: list[tuple[str, MeasureValue]], full: bool) -> list[Block]:
        """A table of decimal and exact values. Long values follow it, or are shown only if `full`."""
        cells, after, abridged = [], [], False
        for name, value in rows:
            rounded, exact = value.decimal_text(self.digits), value.exact_text()
            label = name if key == "measure" else f"{title} at {key} = {name}"
            if len(rounded) > _MAX_CELL_WIDTH:
                after.append(Text(f"{label} ≈ {rounded}"))
                rounded = value.decimal_text(DIGITS)
            if len(exact) > _MAX_CELL_WIDTH:
                if full or (not rounded and len(exact) <= _MAX_FORMULA_LENGTH):
                    after.append(Text(f"{label} = {exact}"))
                    exact = "see below"
                else:
                    exact, abridged = f"({len(exact):,} characters)", True
            cells.append([name, rounded, exact])
        used = [c for c in range(3) if any(row[c] for row in cells)]
        header = [key, title, "exact" if 1 in used else title]
        table = Table([header[c] for c in used], [[row[c] for c in used] for row in cells])
        notes = [Text("--full prints the long exact values.", "note")] if abridged else []
        return [*table.shortened(full), *after, *notes]

    def _divergence_blocks(self, against: Model, full: bool) -> list[Block]:
        names = {"kl": "kl, between spectra of unit mass", "kl_scaled": "kl_scaled = kl × variance/2"}
        return [
            Equation(f"Kullback–Leibler divergence to {title_of(against)}", against.equation),
            *self._table("measure", "value", [(names[key], v) for key, v in self.divergence.items()], full),
        ]

    def _fraction_blocks(self, expansion: type[Expansion], full: bool) -> list[Block]:
        sums = [f"Σ {expansion.fraction}"] if self.terms else []
        if self.polynomial:
            sums.append("Σ dₖzᵏ")
        blocks: list[Block] = [
            Heading("Partial fractions"),
            Text(f"π·f(ω) is the real part of {' + '.join(sums)}{expansion.where}."),
        ]
        rows = [
            [complex_text(pole, self.digits), str(power), complex_text(coefficient, self.digits)]
            for pole, power, coefficient in self.terms
        ]
        if 2 * self.digits > _MAX_CELL_WIDTH:
            blocks += [Text(f"λ = {pole}, m = {power}, r = {r}") for pole, power, r in rows]
        elif rows:
            blocks += Table(["pole λ", "m", "coefficient r"], rows, "rrr").shortened(full)
        rest = [(str(k), d) for k, d in enumerate(self.polynomial) if d.value != 0]
        return blocks + (self._table("k", "dₖ", rest, full) if rest else [])
