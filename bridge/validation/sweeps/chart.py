"""Plot the standard errors and the singular set of a model over a grid with two axes."""

from __future__ import annotations

import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

import numpy as np

from afim.algebra.scalars import to_float
from afim.display.figures import escape_mathtext, new_figure
from afim.errors import AfimWarning, EngineError, InputError, import_optional
from afim.model.model import form_of
from afim.validation.sweeps.grids import Grid
from afim.validation.sweeps.plans import Plan
from afim.validation.sweeps.records import Record
from afim.validation.sweeps.workers import WorkerPool, call_worker

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MAX_PANELS = 6
_MAX_POINTS = 4_000_000
_RED = "#d7191c"
_REGIONS = {
    "not stationary": "#bdbdbd",
    "not invertible": "#e4e4e4",
    "not a valid model": "#8c8c8c",
    "no answer": "#f1c6e7",
    "singular grid point": "#f7a58d",
}


def require_plottable(grid: Grid | None) -> Grid:
    """Raise InputError unless the grid can be plotted. This can be checked before the sweep runs."""
    if grid is None or len(grid.axes) != 2 or min(axis.size for axis in grid.axes) < 2:
        raise InputError("a map needs a grid over exactly two names, with at least two values of each")
    if grid.size > _MAX_POINTS:
        raise InputError(f"a map shows at most {_MAX_POINTS:,} points, and this grid has {grid.size:,}")
    if unset := [name for name in grid.model.symbols if all(name != axis.name for axis in grid.axes)]:
        raise InputError(
            f"a map needs a value for every other symbol; give {', '.join(unset)} one with --set"
        )
    return grid


def plot_grid(grid: Grid | None, plan: Plan, records: Iterable[Record]) -> Figure:
    """Plot each parameter's standard error in a panel; for many parameters, plot only the largest."""
    grid = require_plottable(grid)
    names = grid.model.parameters
    titles = names if len(names) <= _MAX_PANELS else [f"largest of {len(names)} parameters"]
    columns = 2 if len(titles) == 4 else min(len(titles), 3)
    rows = math.ceil(len(titles) / columns)
    figure = new_figure(max(6.4, 3.9 * columns + 1.2), (3.7 if columns > 1 else 4.6) * rows + 1.1)
    colors = import_optional("matplotlib.colors", "plot")

    x, y, standard_errors, regions = _grid_arrays(grid, records, len(titles))
    positive = standard_errors[standard_errors > 0]
    # Standard errors are unbounded near the singular curve, so the colour scale stops at a quantile.
    low, high = (positive.min(), np.quantile(positive, 0.98)) if positive.size else (0.1, 1)
    scale = colors.LogNorm(low, max(high, low * 1.01))
    outside = np.isin(regions, [0, 1, 2])
    loci = _singular_loci(grid, plan)
    patch = import_optional("matplotlib.patches", "plot").Patch
    legend = {name: patch(color=_REGIONS[name]) for k, name in enumerate(_REGIONS) if (regions == k).any()}
    xlabel, ylabel = (escape_mathtext(axis.name) for axis in grid.axes)
    panels = [figure.add_subplot(rows, columns, k + 1) for k in range(len(titles))]
    for panel, title, values in zip(panels, titles, standard_errors, strict=True):
        cells: dict[str, Any] = {"shading": "nearest", "rasterized": True}
        palette = colors.ListedColormap(list(_REGIONS.values()))
        panel.pcolormesh(x, y, regions, cmap=palette, vmin=-0.5, vmax=len(_REGIONS) - 0.5, **cells)
        mesh = panel.pcolormesh(x, y, values, norm=scale, cmap="viridis", **cells)
        panel.set(title=escape_mathtext(title), xlabel=xlabel, ylabel=ylabel)
        panel.set(xlim=panel.get_xlim(), ylim=panel.get_ylim())
        legend |= _draw_loci(panel, loci, x, y, outside)
    if positive.size:
        unit = form_of(grid.model).time.units
        label = f"standard error, {plan.n or grid.model.n:,} {unit}"
        _set_decimal_ticks(figure.colorbar(mesh, ax=panels, label=label, extend="max"), high / low)
    if legend:
        figure.legend(
            legend.values(), legend, loc="outside lower center", ncols=min(4, 2 * columns), frameon=False
        )
    equation = grid.symbolic_model().equation
    fits = len(equation) <= 30 * columns + 20 and "\n" not in equation
    figure.suptitle(escape_mathtext(f"{grid.model.family}:  {equation}" if fits else grid.model.family))
    return figure


def _grid_arrays(grid: Grid, records: Iterable[Record], panels: int) -> tuple[Any, Any, Any, Any]:
    """Return x and y in ascending order, the standard errors, and the region codes.

    Standard errors are indexed [panel, y, x]. A point without them has its index in `_REGIONS` at [y, x].
    """
    x, y = (np.array([to_float(axis.value(k)) for k in range(axis.size)]) for axis in grid.axes)
    standard_errors = np.full((panels, len(y), len(x)), np.nan)
    regions = np.full((len(y), len(x)), np.nan)
    for record in records:
        i, j = divmod(record["index"], len(y))
        if record["standard_errors"]:
            values = np.array(record["standard_errors"], dtype=float)
            standard_errors[:, j, i] = values if len(values) == panels else values.max()
        else:
            regions[j, i] = list(_REGIONS).index(_region(record))
    x_order, y_order = np.argsort(x), np.argsort(y)
    return x[x_order], y[y_order], standard_errors[:, y_order][:, :, x_order], regions[y_order][:, x_order]


def _set_decimal_ticks(bar: Any, span: float) -> None:
    ticker = import_optional("matplotlib.ticker", "plot")
    if span < 1e4:
        bar.locator = ticker.LogLocator(subs=(1, 2, 5)) if span > 8 else ticker.MaxNLocator(6)
    bar.formatter = ticker.FormatStrFormatter("%g")
    bar.minorticks_off()


def _region(record: Record) -> str:
    if record["status"] == "outside":
        return next((name for name in _REGIONS if f": {name}" in record["reason"]), "not a valid model")
    return "singular grid point" if record["identifiable"] is False else "no answer"


def _singular_loci(grid: Grid, plan: Plan) -> dict[str, Any]:
    """Compute the singular set symbolically, so that it need not pass through any grid point.

    This runs in a worker process, to enforce the timeout.
    """
    pool = WorkerPool(plan)
    try:
        with pool.worker() as worker:
            loci = dict(call_worker(worker, "singular_loci", [axis.name for axis in grid.axes], plan.timeout))
    except EngineError as error:
        message = f"the map shows singular grid points only, since the curve was not found: {error}"
        warnings.warn(message, AfimWarning, stacklevel=4)
        return {"curves": [], "points": []}
    finally:
        pool.close()
    if loci["incomplete"]:
        message = (
            "the map may lack isolated singular points, which are not computed for a model with cos or sin"
        )
        warnings.warn(message, AfimWarning, stacklevel=4)
    return loci


def _evaluate_curve(terms: list[list[Any]], angles: list[list[Any]], x: Any, y: Any) -> Any:
    """Evaluate a polynomial of `singular_set` at (x, y).

    It is multiplied by powers of cosines that cancel the tangents' poles, where its sign would also change.
    """
    values = [factor * (1 if axis is None else (x, y)[axis]) for factor, axis in angles]
    degrees = np.max(terms, axis=0)[3:]
    total = 0
    for coefficient, a, b, *powers in terms:
        term = coefficient * x**a * y**b
        for value, power, degree in zip(values, powers, degrees, strict=True):
            term = term * np.sin(value) ** power * np.cos(value) ** int(degree - power)
        total += term
    return total


def _draw_loci(panel: Any, loci: dict[str, Any], x: Any, y: Any, outside: Any) -> dict[str, Any]:
    """Draw the singular curves and points that lie in the valid region, and return their legend entries."""
    line = import_optional("matplotlib.lines", "plot").Line2D
    (left, right), (bottom, top) = panel.get_xlim(), panel.get_ylim()

    def is_outside(u: Any, v: Any) -> Any:
        column, row = (np.searchsorted((axis[1:] + axis[:-1]) / 2, at) for axis, at in ((x, u), (y, v)))
        return outside[row, column]

    legend_entries = {}
    fine_x, fine_y = np.meshgrid(np.linspace(left, right, 401), np.linspace(bottom, top, 400))
    for terms in loci["curves"]:
        curve_values: Any = np.ma.array(
            _evaluate_curve(terms, loci["angles"], fine_x, fine_y), mask=is_outside(fine_x, fine_y)
        )
        if curve_values.count() and curve_values.min() < 0 < curve_values.max():
            panel.contour(fine_x, fine_y, curve_values, [0], colors=_RED, linewidths=1.6)
            legend_entries["singular curve"] = line([], [], color=_RED)
    for u, v in loci["points"]:
        if left <= u <= right and bottom <= v <= top and not is_outside(u, v):
            legend_entries["singular point"] = panel.plot(u, v, "o", color=_RED, markersize=5)[0]
    return legend_entries
