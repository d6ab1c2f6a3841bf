"""The chart of `afim spectrum`: spectral densities on one panel, and their AR and MA roots on another."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from flint import acb, arb

from afim.algebra.polynomials import Polynomial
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


def _plotted_roots(density: SpectralDensity, part: Polynomial) -> list[complex]:
    """The roots of the density's AR or MA polynomial, or in discrete time their inverses."""

    def compute() -> list[acb]:
        poles = (density.time.pole(root) for root, _ in roots(part))
        # Of a pair z, 1/z in the numerator, only the one in the unit disc is drawn.
        return [pole for pole in poles if density.ma_power == 2 or not abs(pole) > 1]

    return [nearest_complex(root) for root in certify(compute, 1)]


def _curve(
    density: SpectralDensity, points: Sequence[complex], grid: Sequence[float]
) -> tuple[list[float], list[float]]:
    """Frequencies and the density at each. The grid is refined at the peak or trough of each plotted root."""
    refined = set(grid)
    for centre, width in map(density.time.peak, points):
        if centre >= 0 and width:
            refined.update(centre + width * math.sinh(k / 3) for k in range(-12, 13))
    frequencies = sorted(w for w in refined if grid[0] <= w <= grid[-1])
    balls = certify(lambda: [density_at(density, arb(w)) for w in frequencies], 1)
    return frequencies, [float(ball) for ball in balls]


def draw(models: Sequence[Model]) -> Figure:
    """Draw the spectrum of one model, or of two: the first, and the one that it is compared with."""
    figure = new_figure(10, 4.2)
    spectra, plane = figure.subplots(1, 2, width_ratios=(3, 2))
    densities = [SpectralDensity.of(form_of(model)) for model in models]
    all_roots = [
        (_plotted_roots(density, density.ar), _plotted_roots(density, density.ma)) for density in densities
    ]
    moduli = [abs(root) for poles, zeros in all_roots for root in poles + zeros]
    grid = _AXES[densities[0].time](spectra, plane, moduli)

    for index, (model, density, (poles, zeros)) in enumerate(zip(models, densities, all_roots, strict=True)):
        colour, line, size = _STYLES[index]
        frequencies, values = _curve(density, poles + zeros, grid)
        _require_drawable([max(values)])
        label = escape_mathtext(("against: " if index else "") + model.family)
        spectra.plot(frequencies, values, line, color=colour, label=label)
        for points, marker in ((poles, "x"), (zeros, "o")):
            style = {"color": colour, "fillstyle": "none", "markersize": size / (1 + len(points) / 60)}
            plane.plot([root.real for root in points], [root.imag for root in points], marker, **style)
    spectra.set(title="Spectral density", xlabel="angular frequency ω", ylabel="f(ω)")
    spectra.set_xlim(grid[0], grid[-1])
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
