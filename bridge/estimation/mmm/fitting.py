"""Modified moments estimation from a series or its autocorrelations, with rigorous enclosures."""

from __future__ import annotations

import re
from collections.abc import Sequence
from itertools import pairwise
from operator import mul
from typing import NamedTuple

from flint import arb, fmpq

from afim.algebra.precision import working_precision
from afim.algebra.scalars import decimal, format_digits, to_count
from afim.errors import ConvergenceError, DataError, InputError
from afim.estimation.estimator import FitRequest
from afim.estimation.mmm.enclosure import places_for, round_outward
from afim.estimation.mmm.fixed_point import MomentSolution, UndecidedError, solve
from afim.estimation.mmm.result import MomentFit, ParameterEnclosures, RoundingEnclosures
from afim.estimation.mmm.rounding import AcfPerturbation, decimal_step, enclose_ranges
from afim.io.observations import Observations
from afim.model.kinds.lagged import SIGNS
from afim.model.model import Model

_WIDTH = fmpq(1, 10**12)
_DOUBLINGS = 5


class _SampleMoments(NamedTuple):
    acf: list[arb]
    mean: arb | None = None
    variance: arb | None = None
    centred: Sequence[arb] = ()


def fit_mmm(
    request: FitRequest,
    acf: Sequence[fmpq] | None = None,
    n: int | None = None,
    width: fmpq = _WIDTH,
    rounding: fmpq | str | None = None,
    convention: str = "statsmodels",
) -> MomentFit:
    """Estimate an AR(p) or an ARMA(1,1) by the modified moments method.

    It takes one series, or its sample autocorrelations `acf` from lag 1 with the number `n` of observations
    behind them. Each estimate, and each end of its confidence interval at the level asked for, gets a proven
    enclosure no wider than `width`. Raises ConvergenceError if none can be proved. `rounding` adds enclosures
    that are valid for all data within half that step of the observed values.
    """
    p, d, q, log = request.p, request.sample.difference, request.q, request.sample.log
    level = request.level
    if p == 0 or (q and (p, q) != (1, 1)):
        raise InputError(
            f"order: the modified moments method fits AR(p) and ARMA(1,1), not p = {p} with q = {q}; "
            "use maximum likelihood"
        )
    if request.source and acf is not None:
        raise InputError("give either a series, or its autocorrelations (acf) with their sample size (n)")
    if request.source and n is not None:
        raise InputError("n: goes with acf; a series has its own length")
    source = _SeriesInput(request.series(), d, log, p + q) if acf is None else _AcfInput(acf, n, p + q)

    step = decimal_step(source.observed) if isinstance(rounding, str) else rounding
    method = _MomentEstimator(source.n, bool(q), SIGNS[convention], level)

    moments, solution, enclosures = _solve_to_width(source, method, places_for(width))
    with working_precision(53):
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
    rounded = None if step is None else _enclose_rounding(source, method, places_for(width), step)
    sample_acf = [float(value) for value in moments.acf]
    return MomentFit(
        model, enclosures, acf=sample_acf, width=width, level=level, rounding=rounded, notes=source.notes
    )


class _AcfInput:
    """Sample autocorrelations supplied by the user, read as exact numbers."""

    def __init__(self, values: Sequence[fmpq], n: int | None, lags: int) -> None:
        if n is None:
            raise InputError("n: autocorrelations need the number of observations that they come from")
        self.n = to_count(n, "n", lags + 2)
        if len(values) < lags:
            raise InputError(f"acf: this order needs {lags} autocorrelations, and there are {len(values)}")
        self.observed = values[:lags]
        self.columns: list[str] | None = None
        self.notes = [
            "The estimates take the autocorrelations as exact. They determine no mean or scale: the noise "
            "variance is that of a series whose sample variance is 1."
        ]
        if len(values) > lags:
            self.notes.append(f"This order uses no autocorrelation beyond lag {lags}.")

    def moments(self) -> _SampleMoments:
        return _SampleMoments([arb(value) for value in self.observed])

    def perturbation(self, moments: _SampleMoments, error: fmpq) -> AcfPerturbation:
        return AcfPerturbation.of_autocorrelations(len(moments.acf), arb(error))


class _SeriesInput:
    """A series, read as exact decimals.

    With `log`, `values` holds the exponentials of the transformed series, so that it stays rational:
    differences become ratios, and `moments` takes the logarithm.
    """

    def __init__(self, series: Observations, difference: int, log: bool, lags: int) -> None:
        if len(series.names) != 1:
            raise DataError(
                f"{series.source}: the modified moments method takes one series, and there are "
                f"{len(series.names)}; choose a column"
            )
        values = self.observed = series.exact()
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

    def moments(self) -> _SampleMoments:
        values = [arb(value).log() if self.log else arb(value) for value in self.values]
        mean = sum(values, arb(0)) / self.n
        centred = [value - mean for value in values]
        squares, *products = (sum(map(mul, centred, centred[k:]), arb(0)) for k in range(self.lags + 1))
        return _SampleMoments([product / squares for product in products], mean, squares / self.n, centred)

    def perturbation(self, moments: _SampleMoments, error: fmpq) -> AcfPerturbation:
        if self.log and min(self.observed) <= error:
            raise UndecidedError("a value could be 0, which has no logarithm")
        errors = [-arb(1 - error / value).log() if self.log else arb(error) for value in self.observed]
        return AcfPerturbation.of_series(moments.centred, moments.acf, errors, len(self.observed) - self.n)


class _MomentEstimator(NamedTuple):
    """The estimator for one sample size, model type, sign convention and confidence level."""

    n: int
    moving_average: bool
    signs: tuple[int, int]
    level: fmpq

    def solve(self, acf: Sequence[arb]) -> MomentSolution:
        solution = solve(acf, self.n, moving_average=self.moving_average)
        return solution._replace(
            ar=[-self.signs[0] * value for value in solution.ar],
            ma=[self.signs[1] * value for value in solution.ma],
        )

    def rows(self, solution: MomentSolution) -> list[tuple[arb, arb, arb, arb]]:
        """For each parameter: the estimate, the ends of its confidence interval, and its standard error."""
        z = arb(2).sqrt() * arb(1 - self.level).erfcinv()
        errors = [(variance / self.n).sqrt() for variance in solution.variances]
        pairs = zip(solution.ar + solution.ma, errors, strict=True)
        return [(estimate, estimate - error * z, estimate + error * z, error) for estimate, error in pairs]

    def statistics(self, acf: Sequence[arb]) -> list[arb]:
        """The estimate and the two confidence limits of each parameter, in one flat list."""
        return [value for row in self.rows(self.solve(acf)) for value in row[:3]]


def _solve_to_width(
    source: _AcfInput | _SeriesInput, method: _MomentEstimator, places: int
) -> tuple[_SampleMoments, MomentSolution, list[ParameterEnclosures]]:
    """Double the precision until every inequality is decided and every ball is narrow enough."""
    for doubling in range(_DOUBLINGS + 1):
        bits = (4 * places + 128) << doubling
        with working_precision(bits):
            moments = source.moments()
            try:
                solution = method.solve(moments.acf)
                return moments, solution, [_enclose_parameter(*row, places) for row in method.rows(solution)]
            except UndecidedError as error:
                undecided = str(error)
    raise ConvergenceError(
        f"no enclosure can be proved, even with {bits:,} bits: the autocorrelations lie on or next to "
        f"the border beyond which {undecided}"
    )


def _enclose_rounding(
    source: _AcfInput | _SeriesInput, method: _MomentEstimator, places: int, step: fmpq
) -> RoundingEnclosures:
    """Enclose the estimates and confidence limits for all data within `step`/2 of the observed values."""
    try:
        with working_precision(4 * places + 256):
            moments = source.moments()
            balls = enclose_ranges(method.statistics, moments.acf, source.perturbation(moments, step / 2))
    except (UndecidedError, ConvergenceError) as error:
        cause = re.split("[.;] ", str(error).rpartition("to enclose: ")[2])[0]  # drop the advice
        raise ConvergenceError(
            f"no enclosure can be proved for data rounded to {format_digits(step)}: it cannot be ruled out "
            f"that {cause}. Without --rounding, the data are taken as exact"
        ) from error
    # Print enough places to show two or three digits of the narrowest range.
    places = places_for(max(min(ball.rad().fmpq() for ball in balls) / 10, fmpq(1, 10) ** places))
    enclosures = [round_outward(ball, places) for ball in balls]
    return RoundingEnclosures(step, [enclosures[start : start + 3] for start in range(0, len(enclosures), 3)])


def _enclose_parameter(estimate: arb, low: arb, high: arb, error: arb, places: int) -> ParameterEnclosures:
    """Enclosures at most two units in the last place wide. Raises UndecidedError if a ball is too wide."""
    balls, max_radius = (estimate, low, high), fmpq(1, 10) ** places / 12
    if not all(ball.is_finite() and ball.rad().fmpq() <= max_radius for ball in balls):
        raise UndecidedError("the estimates are not defined")
    enclosures = [round_outward(ball, places) for ball in balls]
    return ParameterEnclosures(enclosures, float(error), (float(low), float(high)))
