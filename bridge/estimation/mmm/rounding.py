"""Enclosures of the estimates over all data sets that round to the observed one.

Replacing each observation by a ball would count its error many times, so the change in the
autocorrelations is expanded exactly. With Qₖ the centred sum of products at lag k, and e the rounding
errors of the observations,

    rₖ(x + e) − rₖ(x) = (gₖ·e + Qₖ(e) − rₖ Q₀(e)) / Q₀(x + e),    |Qₖ(e)| ≤ |e|²,

where gₖ is the gradient of Qₖ − rₖ Q₀. Affine arithmetic propagates this change through the estimator.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from afim.algebra.scalars import decimal
from afim.errors import InputError
from afim.estimation.mmm.affine import Affine
from afim.estimation.mmm.fixed_point import UndecidedError

_MIN_CELLS = 64  # more would hardly narrow the result
_MAX_CELLS = 4096
_MAX_WORK = 20_000  # the limit on cells × lags²

_Statistics = Callable[[Sequence[Any]], list[Any]]
"""A map from autocorrelations to the statistics to enclose. It accepts balls or `Affine` values."""


def decimal_step(values: Sequence[fmpq]) -> fmpq:
    """One unit in the last decimal place that any value uses."""
    texts = list(map(decimal, values))
    if any("/" in text for text in texts):
        raise InputError("rounding: a fraction has no last decimal place; give the step")
    return fmpq(1, 10) ** max(len(text.partition(".")[2]) for text in texts)


class AcfPerturbation(NamedTuple):
    """A bound on the change in the autocorrelations that rounding of the data can cause.

    Autocorrelation k changes by (row k of `linear` · u ± `quadratic`[k]) / q, with |uₜ| ≤ 1 and q ≥ 1.
    """

    linear: arb_mat
    quadratic: list[arb]

    @classmethod
    def of_autocorrelations(cls, count: int, error: arb) -> AcfPerturbation:
        return cls(arb_mat(count, 1), [error] * count)

    @classmethod
    def of_series(
        cls, centred: Sequence[arb], acf: Sequence[arb], errors: Sequence[arb], difference: int
    ) -> AcfPerturbation:
        """The bound for a series. `errors` bound the rounding errors before differencing."""

        def scaled_adjoint(gradient: Sequence[arb]) -> list[arb]:
            """Apply the adjoints of centring and differencing, and scale by the error bounds."""
            mean = sum(gradient, arb(0)) / len(gradient)
            adjoint = [value - mean for value in gradient]
            for _ in range(difference):
                adjoint = [a - b for a, b in pairwise([arb(0), *adjoint, arb(0)])]
            return list(map(mul, adjoint, errors))

        min_sum_of_squares = sum(map(mul, centred, centred), arb(0)) - 2 * sum(
            map(abs, scaled_adjoint(centred)), arb(0)
        )
        if not min_sum_of_squares > 0:
            raise UndecidedError("the series hardly varies by more than its rounding")
        rows = []
        for k, r in enumerate(acf, 1):
            padded = [*[arb(0)] * k, *centred, *[arb(0)] * k]
            rows.append(
                scaled_adjoint([padded[t] + padded[t + 2 * k] - 2 * r * c for t, c in enumerate(centred)])
            )
        squared_error = 4**difference * sum(map(mul, errors, errors), arb(0))
        return cls(
            arb_mat(rows) / min_sum_of_squares,
            [(1 + abs(r)) * squared_error / min_sum_of_squares for r in acf],
        )

    def bound(self, weights: Sequence[arb]) -> arb:
        """A bound on the change in a weighted sum of the autocorrelations, allowing for cancellation."""
        linear = (arb_mat([list(weights)]) * self.linear).entries()
        return sum(map(abs, [*linear, *map(mul, weights, self.quadratic)]), arb(0))


def _ball(middle: arb, radius: arb) -> arb:
    return middle + arb(0, radius.abs_upper())


def _hull(balls: Sequence[arb]) -> arb:
    return reduce(arb.union, balls)


def _subdivide(statistics: _Statistics, box: list[arb]) -> list[tuple[list[arb], list[Affine]]]:
    """Bisect the box until every comparison is decided in each cell. Return the cells and their values."""
    max_cells = min(_MAX_CELLS, _MAX_WORK // len(box) ** 2)
    queue, done, count = deque([box]), [], 1
    while queue:
        cell = queue.popleft()
        try:
            if count >= min(_MIN_CELLS, max_cells):
                values = statistics(Affine.variables(cell))
                if not all(value.value.is_finite() for value in values):
                    raise UndecidedError("the estimates are not defined")
                done.append((cell, values))
                continue
        except UndecidedError:
            if count >= max_cells:
                raise
        axis = max(range(len(cell)), key=lambda k: cell[k].rad())
        half, count = cell[axis].rad() / 2, count + 1
        for middle in (cell[axis].mid() - half, cell[axis].mid() + half):
            queue.append([*cell[:axis], _ball(middle, half), *cell[axis + 1 :]])
    return done


def enclose_ranges(statistics: _Statistics, acf: Sequence[arb], perturbation: AcfPerturbation) -> list[arb]:
    """Enclose the range of each statistic under the perturbation of the autocorrelations.

    The result is the intersection of two enclosures: the hull of the values in the cells, and a
    linearisation at the observed data, in which the errors of different lags can cancel.
    """
    lags = range(len(acf))
    radii = [perturbation.bound([arb(int(j == k)) for j in lags]) for k in lags]
    cells = _subdivide(statistics, list(map(_ball, acf, radii)))
    enclosures = []
    for index, observed in enumerate(statistics(Affine.variables(acf))):
        # In each cell, enclose the statistic minus its linear term at the observed data.
        cell_ranges, remainders = [], []
        for cell, values in cells:
            linear_term = observed.gradient * arb_mat(
                [[ball.mid() - r] for ball, r in zip(cell, acf, strict=True)]
            )
            gradient_change = (values[index].gradient - observed.gradient) * values[index].offsets
            remainders.append(values[index].centre + (gradient_change - linear_term)[0, 0])
            cell_ranges.append(values[index].value)
        linearised = _ball(_hull(remainders), perturbation.bound(observed.gradient.entries()))
        enclosures.append(linearised.intersection(_hull(cell_ranges)))
    return enclosures
