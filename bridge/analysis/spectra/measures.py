"""`afim.spectrum` and its result: the variance, roughness and other measures of a spectral density."""

from __future__ import annotations

from typing import TYPE_CHECKING, Any, cast

from flint import acb, arb, fmpq

from afim import limits
from afim.algebra.rational_functions import Scalar
from afim.algebra.scalars import Exact, to_count, to_python
from afim.algebra.threads import cached_property
from afim.analysis.spectra import report
from afim.analysis.spectra.balls import certify, nearest_complex
from afim.analysis.spectra.exact import DiscreteDensity, SpectralDensity, require_numbers
from afim.analysis.spectra.expansion import ContinuousExpansion, Expansion, PartialFraction, density_at
from afim.analysis.spectra.frequencies import (
    Band,
    as_list,
    frequency_ball,
    read_band,
    read_frequency,
    read_lag,
)
from afim.analysis.spectra.quantities import MeasureValue
from afim.analysis.spectra.weights import Weight
from afim.display import Block, Result
from afim.errors import InputError
from afim.files import StrPath
from afim.model.model import Fitted, Model, exact_value, form_of, require_model, sympy_symbols_of

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def spectrum(
    model: Model | Fitted,
    *,
    against: Model | Fitted | None = None,
    frequencies: Any = None,
    lags: Any = None,
    bands: Any = None,
    weight: Any = None,
    partial_fractions: bool = False,
    digits: int | None = None,
) -> Spectrum:
    """Measures of the spectral density of a CARMA model, or of any discrete-time model of one series.

    With unit roots they are those of the differenced series, and the report says so.

    The report always gives the variance and the roughness, and with `against` the Kullback–Leibler
    divergence to that model. The other options add to it the density at some angular `frequencies`,
    the autocovariances at some `lags`, the variance in some `bands` (pairs of frequencies), the
    roughness with a rational `weight`, and the partial fractions. What is not exact is shown to
    `digits` certain digits, 10 by default.
    """
    model = require_model(model)
    time = form_of(model).time
    ends = as_list(bands, "bands")
    pairs = [ends] if ends and len(as_list(ends[0], "band")) == 1 else ends  # a single band
    options = report.SpectrumOptions(
        [read_frequency(value) for value in as_list(frequencies, "frequencies")],
        [read_lag(value, time) for value in as_list(lags, "lags")],
        [read_band(value, time) for value in pairs],
        None if weight is None else Weight.of(weight, time),
        bool(partial_fractions),
        None if digits is None else to_count(digits, "digits", 1, limits.CERTAIN_DIGITS),
    )
    return Spectrum(model, against.model if isinstance(against, Fitted) else against, options)


class Spectrum(Result):
    """The spectral density f of `model`, whose integral over all frequencies is the variance.

    Each measure is computed on first use. An exact one is a `Fraction`, or a SymPy
    expression if it contains π or a symbol. Any other is a float whose digits are all certain.
    """

    def __init__(self, model: Model, against: Model | None, options: report.SpectrumOptions) -> None:
        self.model, self.against, self._options = model, against, options
        self._density = SpectralDensity.of(form_of(model))
        self._digits = options.digits or report.DIGITS
        self._other = None
        if against is not None:
            try:
                self._other = SpectralDensity.comparable(form_of(against), self._density.time)
            except InputError as error:
                raise InputError(f"against: {error}") from error
            if self._other.differences != self._density.differences:
                raise InputError(
                    "against: the two models have different unit roots, so no divergence is finite"
                )
        # Refuse symbols now, and not when the result is first printed.
        numerical = {
            "a divergence": against,
            "the density": options.frequencies,
            "an autocovariance in continuous time": not self._density.time.is_discrete and options.lags,
            "the variance in a band": options.bands,
            "a weighted roughness": options.weight,
            "a partial fraction": options.partial_fractions,
        }
        for measure, requested in numerical.items():
            if requested:
                require_numbers(form_of(model), measure)

    @property
    def variance(self) -> Exact:
        """∫f over all frequencies."""
        return exact_value(self.model, self._density.variance)

    @property
    def roughness(self) -> dict[str, Exact]:
        """`first` is ∫f′², and `second` is ∫f″²."""
        return {
            name: value.to_python(sympy_symbols_of(self.model)) for name, value in self._roughness.items()
        }

    @property
    def kl(self) -> float | None:
        """∫ p log(p/q), where p is f and q the density of `against`, each divided by its variance."""
        return self._divergence["kl"].to_python() if self._divergence else None

    @property
    def kl_scaled(self) -> float | None:
        """`kl` times half the variance: ∫ f log(f/g) over ω > 0, with g scaled to the variance of f."""
        return self._divergence["kl_scaled"].to_python() if self._divergence else None

    def density(self, frequency: Any) -> float:
        """f at an angular frequency: a number, or text such as `"pi/6"`."""
        require_numbers(form_of(self.model), "the density")
        return float(self._density_at(read_frequency(frequency)).to_python())

    def autocovariance(self, lag: Any) -> Exact:
        """Exact in discrete time, and a float in continuous time."""
        return self._autocovariance(read_lag(lag, self._density.time)).to_python(sympy_symbols_of(self.model))

    def band_variance(self, low: Any, high: Any) -> float:
        """∫f over low ≤ |ω| ≤ high, so that adjoining bands add up to the variance."""
        return float(self._band(read_band((low, high), self._density.time))[0].to_python())

    def weighted_roughness(self, weight: Any) -> dict[str, Exact]:
        """`roughness` with a rational weight, such as `"1/(1 + w^2)"`, or `"1 - cos(w)"` in discrete time.

        An integral is a float if it is not a rational multiple of 1/π, and None if it diverges.
        """
        require_numbers(form_of(self.model), "a weighted roughness")
        integrals = self._weighted(Weight.of(weight, self._density.time))
        return {name: None if value is None else value.to_python() for name, value in integrals.items()}

    def partial_fractions(self) -> dict[str, Any]:
        """`terms`, each with a `pole` λ, a `power` m and a `coefficient` r, and an exact `polynomial` d.

        π f is the real part of Σ r/(iω − λ)ᵐ, or of Σ r/(1 − λz)ᵐ + Σ dₖ zᵏ at z = exp(−iω).
        """
        terms = [
            {"pole": nearest_complex(pole), "power": power, "coefficient": nearest_complex(coefficient)}
            for pole, power, coefficient in self._terms()
        ]
        return {"terms": terms, "polynomial": [to_python(d) for d in self._expansion.polynomial.coeffs()]}

    def plot(self, path: StrPath | None = None) -> Figure:
        """Draw the density over that of `against`, beside the roots. Save it if a `path` is given."""
        from afim.analysis.spectra.chart import draw
        from afim.display.figures import save_figure

        require_numbers(form_of(self.model), "a chart")
        figure = draw([self.model] if self.against is None else [self.model, self.against])
        if path is not None:
            save_figure(figure, path)
        return figure

    def to_dict(self) -> dict[str, Any]:
        return self._report.to_dict()

    def _blocks(self, full: bool = False) -> list[Block]:
        return self._report.blocks(full)

    @cached_property
    def _expansion(self) -> Expansion:
        require_numbers(form_of(self.model), "this measure")
        return Expansion.of(self._density)

    @cached_property
    def _roughness(self) -> dict[str, MeasureValue]:
        return {name: MeasureValue(self._density.roughness(n), True) for name, n in report.ORDERS.items()}

    @cached_property
    def _divergence(self) -> dict[str, MeasureValue]:
        other = self._other
        if other is None:
            return {}

        def compute() -> list[arb]:
            divergence = self._expansion.divergence(other)
            return [divergence, divergence * self._expansion.variance / 2]

        plain, scaled = certify(compute, self._digits)
        return {"kl": MeasureValue(plain), "kl_scaled": MeasureValue(scaled)}

    def _density_at(self, frequency: Scalar) -> MeasureValue:
        (value,) = certify(lambda: [density_at(self._density, frequency_ball(frequency))], self._digits)
        return MeasureValue(value)

    def _autocovariance(self, lag: fmpq) -> MeasureValue:
        if isinstance(self._density, DiscreteDensity):  # there it is rational
            return MeasureValue(self._density.autocovariance(abs(int(lag.p))))
        expansion = cast("ContinuousExpansion", self._expansion)
        return MeasureValue(certify(lambda: [expansion.autocovariance(arb(abs(lag)))], self._digits)[0])

    def _band(self, band: Band) -> list[MeasureValue]:
        """The variance in the band, and its share of the whole."""
        expansion = self._expansion

        def below(frequency: Scalar | None) -> arb:
            if frequency is None:
                return arb(expansion.variance)
            return expansion.variance_below(frequency_ball(frequency))

        def compute() -> list[arb]:
            within = below(band.high) - below(band.low)
            return [within, within / expansion.variance]

        return [MeasureValue(value) for value in certify(compute, self._digits)]

    def _weighted(self, weight: Weight) -> dict[str, MeasureValue | None]:
        integrals = {
            name: weight.roughness(self._density, n, self._digits) for name, n in report.ORDERS.items()
        }
        return {
            name: None if value is None else MeasureValue(value, True) for name, value in integrals.items()
        }

    def _terms(self) -> list[PartialFraction]:
        """The partial fractions, ordered from the slowest decay to the fastest."""
        powers: list[int] = []

        def compute() -> list[acb]:
            terms = self._expansion.terms()
            powers[:] = [term.power for term in terms]
            return [value for term in terms for value in (term.pole, term.coefficient)]

        def sort_key(term: PartialFraction) -> tuple[float, ...]:
            pole = nearest_complex(term.pole)
            width = float(f"{self._density.time.peak(pole)[1]:.13g}")
            return width, -pole.real, abs(pole.imag), -pole.imag, term.power

        balls = certify(compute, self._digits)
        return sorted(map(PartialFraction, balls[::2], powers, balls[1::2]), key=sort_key)

    @cached_property
    def _report(self) -> report.SpectrumReport:
        options = self._options
        return report.SpectrumReport(
            self.model,
            self.against,
            options,
            self._density.differences,
            MeasureValue(self._density.variance),
            self._roughness,
            self._weighted(options.weight) if options.weight else {},
            self._divergence,
            [self._density_at(frequency) for frequency in options.frequencies],
            [self._autocovariance(lag) for lag in options.lags],
            [self._band(band) for band in options.bands],
            self._terms() if options.partial_fractions else [],
            list(map(MeasureValue, self._expansion.polynomial.coeffs())) if options.partial_fractions else [],
        )
