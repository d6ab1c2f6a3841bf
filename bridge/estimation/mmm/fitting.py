"""From a series, or from its autocorrelations, to estimates with proven enclosures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from operator import mul
from typing import Any, NamedTuple

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal, rounded, to_count, to_rational
from afim.errors import ConvergenceError, DataError, InputError, quoted
from afim.estimation.estimator import Request
from afim.estimation.mmm.enclosure import enclose, outward, places_for
from afim.estimation.mmm.fixed_point import Solution, UndecidedError, solve
from afim.estimation.mmm.result import MomentFit, Proof, Rounding
from afim.estimation.mmm.rounding import Drift, ranges, read_step
from afim.io.observations import Observations
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model
from afim.model.shapes import as_list

_MOST_PLACES = 1_000
_DOUBLINGS = 5


class _Moments(NamedTuple):
    acf: list[arb]
    mean: arb | None = None
    variance: arb | None = None
    centred: Sequence[arb] = ()


def fit_mmm(
    request: Request,
    acf: Any = None,
    n: int | None = None,
    width: Any = "1e-12",
    level: Any = "0.95",
    rounding: Any = None,
    convention: str = "statsmodels",
) -> MomentFit:
    """Estimate an AR(p) or an ARMA(1,1) by the modified moments method.

    It takes one series, or its sample autocorrelations `acf` from lag 1 with the number `n` of observations
    behind them. Each estimate, and each end of its confidence interval at `level`, gets a proven enclosure
    no wider than `width`. Raises ConvergenceError if none can be proved. `rounding` adds enclosures for
    all the data within half that step of those given.
    """
    p, d, q, log = request.p, request.sample.difference, request.q, request.sample.log
    if p == 0 or (q and (p, q) != (1, 1)):
        raise InputError(
            f"order: the modified moments method fits AR(p) and ARMA(1,1), not p = {p} with q = {q}; "
            "use maximum likelihood"
        )
    width, level = to_rational(width, "width"), to_rational(level, "level")
    if not fmpq(1, 10) ** _MOST_PLACES <= width:
        raise InputError(f"width: must be positive, and no less than the limit of 1e-{_MOST_PLACES}")
    if not 0 < level < 1:
        raise InputError(f"level: expected a probability such as 0.95, not {quoted(decimal(level))}")
    if request.source and acf is not None:
        raise InputError("give either a series, or its autocorrelations (acf) with their sample size (n)")
    if request.source and n is not None:
        raise InputError("n: goes with acf; a series has its own length")
    source = _Measured(request.series(), d, log, p + q) if acf is None else _Given(acf, n, p + q)

    step = None if rounding is None else read_step(rounding, source.given)
    method = _Method(source.n, bool(q), SIGNS[convention], level)

    moments, solution, proofs = _prove(source, method, places_for(width))
    noise = float(solution.noise * (1 if moments.variance is None else moments.variance))
    if not 0 < noise < float("inf"):
        raise DataError("the variance of the series is beyond the range of doubles; rescale it")
    sample = {"n": source.n, "rows": source.n + d, "log": log, "difference": d, "columns": source.columns}
    model = Model(
        {
            "convention": convention,
            "ar": [float(value) for value in solution.ar],
            "ma": [float(value) for value in solution.ma],
            "covariance": noise,
            "sample": sample | {"mean": None if moments.mean is None else [float(moments.mean)]},
        }
    )
    acf = [float(value) for value in moments.acf]
    allowed = None if step is None else _allow(source, method, places_for(width), step)
    return MomentFit(model, proofs, acf=acf, width=width, level=level, rounding=allowed, notes=source.notes)


class _Given:
    """Autocorrelations as they were typed."""

    def __init__(self, acf: Any, n: int | None, lags: int) -> None:
        if n is None:
            raise InputError("n: autocorrelations need the number of observations that they come from")
        self.n = to_count(n, "n", lags + 2)
        values = [to_rational(value, f"acf, lag {lag}") for lag, value in enumerate(as_list(acf), 1)]
        for lag, value in enumerate(values, 1):
            if not abs(value) < 1:
                hint = "; start at lag 1, not lag 0" if lag == value == 1 else ""
                raise InputError(f"acf, lag {lag}: {quoted(decimal(value))} is not between −1 and 1{hint}")
        if len(values) < lags:
            raise InputError(f"acf: this order needs {lags} autocorrelations, and there are {len(values)}")
        self.given = values[:lags]
        self.columns: list[str] | None = None
        self.notes = [
            "The estimates take the autocorrelations as exact. Those give no mean and no scale: the noise "
            "variance is that of a series whose sample variance is 1."
        ]
        if len(values) > lags:
            self.notes.append(f"This order uses no autocorrelation beyond lag {lags}.")

    def moments(self) -> _Moments:
        return _Moments([arb(value) for value in self.given])

    def drift(self, moments: _Moments, error: fmpq) -> Drift:
        return Drift.of_autocorrelations(len(moments.acf), arb(error))


class _Measured:
    """A series, read as exact decimals. With `log`, `values` are those whose logarithms are meant."""

    def __init__(self, series: Observations, difference: int, log: bool, lags: int) -> None:
        if len(series.names) != 1:
            raise DataError(
                f"{series.source}: the modified moments method takes one series, and there are "
                f"{len(series.names)}; choose a column"
            )
        values = self.given = series.exact()
        for row, value in enumerate(values if log else ()):
            if value <= 0:
                raise DataError(f"{series.place(row, 0)}: {decimal(value)} has no logarithm")
        for _ in range(difference):
            values = [b / a if log else b - a for a, b in pairwise(values)]
        after = " after differencing" if difference else ""
        if len(values) < lags + 3:
            raise DataError(
                f"{series.source}: too short: {len(values)} observations{after}, of {lags + 3} needed"
            )
        if min(values) == max(values):
            raise DataError(f"{series.title(0)}: constant{after}, so it has no autocorrelations")
        self.values, self.log, self.lags, self.n = values, log, lags, len(values)
        self.columns = list(series.names) if series.named else None
        self.notes = list(series.notes)

    def moments(self) -> _Moments:
        values = [arb(value).log() if self.log else arb(value) for value in self.values]
        mean = sum(values, arb(0)) / self.n
        centred = [value - mean for value in values]
        squares, *products = (sum(map(mul, centred, centred[k:]), arb(0)) for k in range(self.lags + 1))
        return _Moments([product / squares for product in products], mean, squares / self.n, centred)

    def drift(self, moments: _Moments, error: fmpq) -> Drift:
        if self.log and min(self.given) <= error:
            raise UndecidedError("a value could be 0, which has no logarithm")
        errors = [-arb(1 - error / value).log() if self.log else arb(error) for value in self.given]
        return Drift.of_series(moments.centred, moments.acf, errors, len(self.given) - self.n)


class _Method(NamedTuple):
    n: int
    moving_average: bool
    signs: tuple[int, int]
    level: fmpq

    def solve(self, acf: Sequence[arb]) -> Solution:
        solution = solve(acf, self.n, moving_average=self.moving_average)
        return solution._replace(
            ar=[-self.signs[0] * value for value in solution.ar],
            ma=[self.signs[1] * value for value in solution.ma],
        )

    def rows(self, solution: Solution) -> list[tuple[arb, arb, arb, arb]]:
        """For each parameter: the estimate, the ends of its confidence interval, and its standard error."""
        z = arb(2).sqrt() * arb(1 - self.level).erfcinv()
        errors = [(variance / self.n).sqrt() for variance in solution.variances]
        pairs = zip(solution.ar + solution.ma, errors, strict=True)
        return [(estimate, estimate - error * z, estimate + error * z, error) for estimate, error in pairs]

    def figures(self, acf: Sequence[arb]) -> list[arb]:
        return [figure for row in self.rows(self.solve(acf)) for figure in row[:3]]


def _prove(
    source: _Given | _Measured, method: _Method, places: int
) -> tuple[_Moments, Solution, list[Proof]]:
    """Raise the precision until every condition is settled and every ball is narrow enough."""
    for doubling in range(_DOUBLINGS + 1):
        bits = (4 * places + 128) << doubling
        with working_precision(bits):
            moments = source.moments()
            try:
                solution = method.solve(moments.acf)
                proofs = [_proof(*row, places) for row in method.rows(solution)]
                return moments, solution, proofs
            except UndecidedError as error:
                doubt = str(error)
    raise ConvergenceError(
        f"no enclosure can be proved, even with {bits:,} bits: the autocorrelations lie on or next to "
        f"the border beyond which {doubt}"
    )


def _allow(source: _Given | _Measured, method: _Method, places: int, step: fmpq) -> Rounding:
    try:
        with working_precision(4 * places + 256):
            moments = source.moments()
            balls = ranges(method.figures, moments.acf, source.drift(moments, step / 2))
    except (UndecidedError, ConvergenceError) as error:
        cause = re.split("[.;] ", str(error).rpartition("to enclose: ")[2])[0]  # without its advice
        raise ConvergenceError(
            f"no enclosure can be proved for data rounded to {rounded(step)}: it cannot be ruled out that "
            f"{cause}. Without --rounding, the data are taken as exact"
        ) from error
    # Two or three digits of the narrowest range.
    places = places_for(max(min(ball.rad().fmpq() for ball in balls) / 10, fmpq(1, 10) ** places))
    found = [outward(ball, places) for ball in balls]
    return Rounding(step, [found[start : start + 3] for start in range(0, len(found), 3)])


def _proof(estimate: arb, low: arb, high: arb, error: arb, places: int) -> Proof:
    ends = low, high
    middle, lower, upper = (enclose(ball, places) for ball in (estimate, *ends))
    if middle is None or lower is None or upper is None:
        raise UndecidedError("the estimates are not defined")
    return Proof(middle, lower, upper, float(error), (float(ends[0]), float(ends[1])))
