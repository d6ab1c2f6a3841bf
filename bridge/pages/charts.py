"""Compute the coordinates of a page's charts, which `charts.svg.j2` draws as SVG without any script."""

from __future__ import annotations

import math
from typing import Any

from afim.analysis.checking import CheckAnalysis
from afim.model.validity import TITLES

_MAX_HEAT_MAP_SIZE = 48
_MAX_LINES = 8
_RADIUS = 120


def roots_chart(check: CheckAnalysis) -> dict[str, Any] | None:
    """Lay out the inverse AR and MA roots in the unit disc; in continuous time, the roots themselves."""
    time = check.local.form.time
    series = [
        (roots.factor, list(map(time.pole, roots.values))) for roots in check.local.lag_roots if roots.values
    ]
    if not series:
        return None
    extent = time.radius or max(abs(point) for _, points in series for point in points)
    if not 0 < extent < math.inf:
        return None
    return {
        "disc": time.radius is not None,
        "radius": _RADIUS,
        "extent": f"{extent:.3g}",
        "series": [
            {
                "label": TITLES[factor.key] + (f", in z^{factor.period}" if factor.period > 1 else ""),
                "cross": factor.key.endswith("ar"),
                "points": [
                    {"x": _RADIUS * p.real / extent, "y": -_RADIUS * p.imag / extent, "title": f"{p:.5g}"}
                    for p in points
                ],
            }
            for factor, points in series
        ],
    }


def heat_map(check: CheckAnalysis) -> dict[str, Any] | None:
    """Lay out the correlation matrix of the estimates; for a large model, its most correlated parameters."""
    names, matrix = check.regular_correlations()
    if len(names) < 2:
        return None
    max_correlation = [
        max(abs(value) for j, value in enumerate(row) if j != i) for i, row in enumerate(matrix)
    ]
    shown = sorted(sorted(range(len(names)), key=lambda i: -max_correlation[i])[:_MAX_HEAT_MAP_SIZE])
    labels = [_label(names[i]) for i in shown]
    return {
        "labels": labels,
        "margin": 12 + 7 * max(map(len, labels)),
        "cell": 38 if len(shown) <= 12 else 14,
        "rows": [[(matrix[i][j], _colour(matrix[i][j])) for j in shown] for i in shown],
        "total": len(names),
        "asymptotic": not check.sample_correlations(),
    }


def _label(name: str) -> str:
    return name if len(name) <= 20 else name[:19] + "…"


def _colour(correlation: float) -> str:
    """Interpolate from white to orange for a positive correlation, and to blue for a negative one."""
    target = (179, 70, 0) if correlation > 0 else (20, 90, 170)
    return "#" + "".join(f"{round(247 + (part - 247) * abs(correlation)):02x}" for part in target)


def standard_error_chart(check: CheckAnalysis) -> dict[str, Any] | None:
    """Lay out the asymptotic standard errors against n, as lines of slope −1/2 on logarithmic axes.

    Return None if the inputs are observed: the standard errors then depend on their values, and not on the
    input process that the asymptotic matrix assumes.
    """
    if check.asymptotic_covariance is None or check.sample.sample.inputs:
        return None
    # Work in logarithms, since a nearly singular model's variances can overflow a double.
    variances = enumerate(check.asymptotic_covariance.variances())
    log_errors = {
        i: float(v.log()) / math.log(10) / 2 for i, v in variances if i not in check.local.irregular_by_index
    }
    if not log_errors:
        return None
    order = sorted(log_errors, key=lambda i: -log_errors[i])
    shown = order if len(order) <= _MAX_LINES else [*order[: _MAX_LINES - 1], order[-1]]
    log_n = math.log10(check.n) if check.n else None
    first, last = min(1, math.floor(log_n or 1)), max(5, math.ceil(log_n or 0))
    top, bottom = math.ceil(log_errors[order[0]] - first / 2), math.floor(log_errors[order[-1]] - last / 2)
    width, height = 270, 230

    def x(decade: float) -> float:
        return width * (decade - first) / (last - first)

    def y(decade: float) -> float:
        return height * (top - decade) / (top - bottom)

    def ticks(low: int, high: int) -> range:
        return range(low, high + 1, math.ceil((high - low) / 6))

    return {
        "width": width,
        "height": height,
        "x_ticks": [(x(k), _power_of_ten(k)) for k in ticks(first, last)],
        "y_ticks": [(y(k), _power_of_ten(k)) for k in ticks(bottom, top)],
        "lines": [
            (_label(check.parameters[i]), y(log_errors[i] - first / 2), y(log_errors[i] - last / 2))
            for i in shown
        ],
        "n_position": None if log_n is None else x(log_n),
        "n": check.n,
        "total": len(log_errors),
    }


def _power_of_ten(exponent: int) -> str:
    return f"{10**exponent:g}" if -4 <= exponent <= 5 else f"1e{exponent}"
