"""The chart of `afim spectrum`: spectral densities on one panel, and their AR and MA roots on another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from flint import acb, arb

from afim.analysis.spectra.balls import certify, nearest_complex
from afim.analysis.spectra.exact import SpectralDensity
from afim.analysis.spectra.expansion import density_at, roots
from afim.display.figures import escape_mathtext, new_figure
from afim.errors import InputError
from afim.model.model import Model, form_of
from afim.model.time import CONTINUOUS, DISCRETE

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_STYLES = (("#0072B2", "-", 7), ("#D55E00", "--", 11))  # a colour, a line and a marker's size
_GUIDE: dict[str, Any] = {"color": "0.6", "linewidth": 0.8, "zorder": 0}
_POINTS = 600


class _SpectrumCurve:
    """A spectral density with its AR and MA roots, or in discrete time their inverses."""

    def __init__(self, model: Model) -> None:
        self.density = density = SpectralDensity.of(form_of(model))
        self.poles, self.zeros = (self._roots(part) for part in (density.ar, density.ma))

    def _roots(self, part: Any) -> list[complex]:
        def compute() -> list[acb]:
            poles = (self.density.time.pole(root) for root, _ in roots(part))
            # Of a pair z, 1/z in the numerator, only the one in the unit disc is drawn.
            return [pole for pole in poles if self.density.ma_power == 2 or not abs(pole) > 1]

        return [nearest_complex(root) for root in certify(compute, 1)]

    def peak_frequencies(self) -> list[float]:
        """Frequencies across every peak and trough, which an even grid would step over."""
        frequencies = []
        for root in (*self.poles, *self.zeros):
            centre, width = self.density.time.peak(root)
            if centre >= 0 and width:
                frequencies += [centre + width * math.sinh(k / 3) for k in range(-12, 13)]
        return frequencies

    def densities(self, frequencies: Sequence[float]) -> list[float]:
        balls = certify(lambda: [density_at(self.density, arb(w)) for w in frequencies], 1)
        return [float(ball) for ball in balls]


def draw(models: Sequence[Model]) -> Figure:
    """Draw the spectrum of one model, or of two: the first, and the one that it is compared with."""
    figure = new_figure(10, 4.2)
    spectra, plane = figure.subplots(1, 2, width_ratios=(3, 2))
    curves = [_SpectrumCurve(model) for model in models]
    moduli = [abs(root) for curve in curves for root in (*curve.poles, *curve.zeros)]
    grid = _AXES[curves[0].density.time](spectra, plane, moduli)
    low, high = grid[0], grid[-1]

    for index, (model, curve) in enumerate(zip(models, curves, strict=True)):
        colour, line, size = _STYLES[index]
        frequencies = sorted({*grid, *(w for w in curve.peak_frequencies() if low < w < high)})
        densities = curve.densities(frequencies)
        _require_drawable([max(densities)])
        label = escape_mathtext(("against: " if index else "") + model.family)
        spectra.plot(frequencies, densities, line, color=colour, label=label)
        for points, marker in ((curve.poles, "x"), (curve.zeros, "o")):
            style = {"color": colour, "fillstyle": "none", "markersize": size / (1 + len(points) / 60)}
            plane.plot([root.real for root in points], [root.imag for root in points], marker, **style)
    spectra.set(title="Spectral density", xlabel="angular frequency ω", ylabel="f(ω)", xlim=(low, high))
    spectra.set_yscale("log")
    spectra.grid(alpha=0.25)
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    plane.set(xlabel="real part", ylabel="imaginary part")
    return figure


def _require_drawable(sizes: Sequence[float]) -> None:
    if not all(1e-140 < size < 1e140 for size in sizes):
        raise InputError("the roots or the density are too large or too small to draw; rescale the model")


def _continuous_axes(spectra: Axes, plane: Axes, sizes: Sequence[float]) -> list[float]:
    """Set up the axes for continuous time, and return the grid of frequencies."""
    _require_drawable(sizes)
    least, most = min(sizes), max(sizes)
    spectra.set_xscale("log")
    plane.set_title("Roots (× AR, ○ MA)")
    plane.axhline(0, **_GUIDE)
    plane.axvline(0, **_GUIDE)
    if most > 30 * least:
        threshold = 10.0 ** math.floor(math.log10(least))
        plane.set_xscale("symlog", linthresh=threshold)
        plane.set_yscale("symlog", linthresh=threshold)
        plane.locator_params(axis="x", numticks=4)
    plane.margins(0.1)
    return [least / 20 * (400 * most / least) ** (k / _POINTS) for k in range(_POINTS + 1)]


def _discrete_axes(spectra: Axes, plane: Axes, sizes: Sequence[float]) -> list[float]:
    spectra.set_xticks([math.pi * k / 4 for k in range(5)], ["0", "π/4", "π/2", "3π/4", "π"])
    angles = [math.pi * k / 100 for k in range(201)]
    plane.plot([math.cos(a) for a in angles], [math.sin(a) for a in angles], **_GUIDE)
    plane.set(title="Inverse roots (× AR, ○ MA)", aspect="equal", xlim=(-1.1, 1.1), ylim=(-1.1, 1.1))
    return [math.pi * k / _POINTS for k in range(_POINTS + 1)]


_AXES = {DISCRETE: _discrete_axes, CONTINUOUS: _continuous_axes}
