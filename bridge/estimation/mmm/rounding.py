"""What the figures could be for any observations that round to those given.

Balls put in place of the observations would count each one many times over. So the autocorrelations are
expanded exactly. With Qₖ the centred sum of products at lag k, and e the observations' errors,

    rₖ(x + e) − rₖ(x) = (gₖ·e + Qₖ(e) − rₖ Q₀(e)) / Q₀(x + e),    |Qₖ(e)| ≤ |e|²,

where gₖ is the gradient of Qₖ − rₖ Q₀. Affine arithmetic carries that through the estimator.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Sequence
from functools import reduce
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

from flint import arb, arb_mat, fmpq

from afim.algebra.scalars import decimal, to_rational
from afim.errors import InputError, quoted
from afim.estimation.mmm.affine import Affine
from afim.estimation.mmm.fixed_point import UndecidedError

_CELLS = 64  # more would hardly narrow the result
_MOST_CELLS = 4096
_WORK = 20_000  # cells × lags²

Figures = Callable[[Sequence[Any]], list[Any]]
"""From autocorrelations to all that is to be enclosed, as balls or as `Affine` ones."""


def read_step(given: object, values: Sequence[fmpq]) -> fmpq:
    """`auto` is the last decimal place that any of the values uses."""
    if str(given).strip().lower() != "auto":
        if not (step := to_rational(given, "rounding")) > 0:
            raise InputError(f"rounding: expected a positive step such as 0.1, or auto, not {quoted(given)}")
        return step
    texts = list(map(decimal, values))
    if any("/" in text for text in texts):
        raise InputError("rounding: a fraction has no last decimal place; give the step")
    return fmpq(1, 10) ** max(len(text.partition(".")[2]) for text in texts)


class Drift(NamedTuple):
    """Autocorrelation k moves by (row k of `linear` · u ± `curved`[k]) / q, with |uₜ| ≤ 1 and q ≥ 1."""

    linear: arb_mat
    curved: list[arb]

    @classmethod
    def of_autocorrelations(cls, count: int, error: arb) -> Drift:
        return cls(arb_mat(count, 1), [error] * count)

    @classmethod
    def of_series(
        cls, centred: Sequence[arb], acf: Sequence[arb], errors: Sequence[arb], difference: int
    ) -> Drift:
        """`errors` bound those of the series before its differences."""

        def by_error(gradient: Sequence[arb]) -> list[arb]:
            mean = sum(gradient, arb(0)) / len(gradient)
            back = [value - mean for value in gradient]
            for _ in range(difference):
                back = [a - b for a, b in pairwise([arb(0), *back, arb(0)])]
            return list(map(mul, back, errors))

        least = sum(map(mul, centred, centred), arb(0)) - 2 * sum(map(abs, by_error(centred)), arb(0))
        if not least > 0:
            raise UndecidedError("the series hardly varies by more than its rounding")
        rows = []
        for k, r in enumerate(acf, 1):
            padded = [*[arb(0)] * k, *centred, *[arb(0)] * k]
            rows.append(by_error([padded[t] + padded[t + 2 * k] - 2 * r * c for t, c in enumerate(centred)]))
        square = 4**difference * sum(map(mul, errors, errors), arb(0))
        return cls(arb_mat(rows) / least, [(1 + abs(r)) * square / least for r in acf])

    def reach(self, weights: Sequence[arb]) -> arb:
        """How far a weighted sum of the autocorrelations can move. Their errors may cancel in it."""
        linear = (arb_mat([list(weights)]) * self.linear).entries()
        return sum(map(abs, [*linear, *map(mul, weights, self.curved)]), arb(0))


def _around(middle: arb, radius: arb) -> arb:
    return middle + arb(0, radius.abs_upper())


def _hull(balls: Sequence[arb]) -> arb:
    return reduce(arb.union, balls)


def _cover(figures: Figures, box: list[arb]) -> list[tuple[list[arb], list[Affine]]]:
    """Cells that fill the box, small enough that every condition is settled in each."""
    most = min(_MOST_CELLS, _WORK // len(box) ** 2)
    queue, done, count = deque([box]), [], 1
    while queue:
        cell = queue.popleft()
        try:
            if count >= min(_CELLS, most):
                found = figures(Affine.variables(cell))
                if not all(one.value.is_finite() for one in found):
                    raise UndecidedError("the estimates are not defined")
                done.append((cell, found))
                continue
        except UndecidedError:
            if count >= most:
                raise
        axis = max(range(len(cell)), key=lambda k: cell[k].rad())
        half, count = cell[axis].rad() / 2, count + 1
        for middle in (cell[axis].mid() - half, cell[axis].mid() + half):
            queue.append([*cell[:axis], _around(middle, half), *cell[axis + 1 :]])
    return done


def ranges(figures: Figures, acf: Sequence[arb], drift: Drift) -> list[arb]:
    """Each figure's range: the narrower of a bound cell by cell, and one that lets the lags' errors
    cancel.
    """
    lags = range(len(acf))
    radii = [drift.reach([arb(int(j == k)) for j in lags]) for k in lags]
    cells = _cover(figures, list(map(_around, acf, radii)))
    found = []
    for index, given in enumerate(figures(Affine.variables(acf))):
        # What is left of the figure in each cell, less its tangent plane at the data as given.
        pieces, rests = [], []
        for cell, own in cells:
            plane = given.slopes * arb_mat([[ball.mid() - r] for ball, r in zip(cell, acf, strict=True)])
            tilt = (own[index].slopes - given.slopes) * own[index].offsets
            rests.append(own[index].centre + (tilt - plane)[0, 0])
            pieces.append(own[index].value)
        joint = _around(_hull(rests), drift.reach(given.slopes.entries()))
        found.append(joint.intersection(_hull(pieces)))
    return found
