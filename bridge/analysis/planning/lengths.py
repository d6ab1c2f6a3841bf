"""Search for the fewest rows, or units, at which a finite-sample standard error meets its bound.

The search brackets the answer, interpolating the standard error as a power of the length, and falls back on
bisection.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection, Mapping

from afim.analysis.finite.sentences import confounding
from afim.inference.inputs import TooLongError
from afim.model.record import ParameterCovariance

MAX_VALUES = 2_000_000
"""The most values (rows × series) that are searched. Beyond this, only the asymptotic size is given."""
UNIT_ROOT_MEAN = "it cannot be estimated in a model with a unit root"
LEVELS_OFF = "levels off at"
_MIN_ROWS_FOR_PLATEAU = 2_000  # with fewer rows, a standard error is never judged to have converged
_MAX_EXTRA_ROWS = 200  # consecutive lengths tried in search of one that meets every goal


class LengthSearch:
    """Searches for several parameters, sharing a cache of the standard errors at each length.

    `covariance_at` gives the covariance of the estimates of `names` for a number of rows. `last_event` is the
    last row that the design names, or the seasonal period. `reasons` says, by parameter, why a search failed.
    If the `noun` is "units", every length is a number of units.
    """

    def __init__(
        self,
        covariance_at: Callable[[int], ParameterCovariance],
        names: Collection[str],
        min_rows: int,
        max_rows: int,
        last_event: int,
        noun: str = "rows",
    ) -> None:
        self.min_rows, self.max_rows, self.last_event = min_rows, max_rows, last_event
        self._covariance_at, self._names, self.noun = covariance_at, names, noun
        self._cache: dict[int, ParameterCovariance] = {}
        self.reasons: dict[str, str] = {}
        self._limit_reason = f"{'longer' if noun == 'rows' else 'larger'} studies are not searched"

    @property
    def longest(self) -> int:
        """The greatest length that was tried."""
        return max(self._cache)

    def standard_error(self, rows: int, name: str) -> float:
        if rows not in self._cache:
            self._cache[rows] = self._covariance_at(rows)
        return self._cache[rows].standard_errors.get(name, math.inf)

    def smallest_length(self, name: str, bound: float, guess: int) -> int | None:
        """The smallest length at which the standard error of `name` is at most `bound`, or None.

        This assumes that the standard error decreases with the length, apart from jumps where an
        intervention moves by one row.
        """
        rows, steps = min(max(guess, self.min_rows), self.max_rows), 0
        while True:
            try:
                self.standard_error(rows, name)
            except TooLongError as error:
                self.max_rows = rows = error.rows
                self._limit_reason = str(error)
                continue
            errors = {length: self.standard_error(length, name) for length in sorted(self._cache)}
            high = min((length for length, error in errors.items() if error <= bound), default=None)
            lows = [length for length in errors if high is None or length < high]
            low = max(lows, default=self.min_rows - 1)
            if high == low + 1:
                return high
            if high is None:
                if reason := self._failure_reason(name, errors, low):
                    self.reasons[name] = reason
                    return None
                # Extrapolate from two well-separated lengths, and grow by at most a factor of four.
                earlier = max((length for length in lows if 3 * length <= 2 * low), default=None)
                estimate = _interpolate_length(errors, earlier, low, bound)
                rows = min(max(estimate, low + 1 + steps**2), 4 * low, self.max_rows)
            elif steps % 4 == 3 or errors.get(low) == math.inf:
                # Regular bisection bounds the number of steps when interpolation is poor.
                rows = (low + high) // 2
            else:
                estimate = _interpolate_length(errors, low if lows else None, high, bound)
                rows = min(max(estimate, low + 1), high - 1)
            steps += 1

    def first_length_for_all(self, bounds: Mapping[str, float], rows: int) -> int | None:
        """The first length, from `rows` on, at which every standard error is within its bound.

        This is `rows` itself unless a standard error increases again, as when an intervention placed at a
        fraction of the study moves next to a missing value.
        """
        for length in range(rows, min(rows + _MAX_EXTRA_ROWS, self.max_rows) + 1):
            unmet = [name for name in bounds if self.standard_error(length, name) > bounds[name]]
            if not unmet:
                return length
        reason = f"its standard error is too large again at the {rows:,} {self.noun} that the others need"
        self.reasons |= dict.fromkeys(unmet, reason)
        return None

    def _failure_reason(self, name: str, errors: Mapping[int, float], last: int) -> str | None:
        """Why no length beyond `last` will meet the goal, or None if the search should continue."""
        earlier = max((rows for rows in errors if 2 * self.last_event <= rows <= last // 4), default=0)
        if (
            earlier >= _MIN_ROWS_FOR_PLATEAU
            and not errors[last] < 0.99 * errors[earlier]
            and not self._information_grows(name, last)
        ):
            if (smallest := min(errors.values())) < math.inf:
                return f"its standard error {LEVELS_OFF} {smallest:.4g}, however long the study"
            # Only the mean of a unit-root model lacks a standard error without being listed as confounded.
            return " ".join(confounding(self._cache[last], self._names)).rstrip(".") or UNIT_ROOT_MEAN
        if last < self.max_rows:
            return None
        return f"{last:,} {self.noun} are not enough, and {self._limit_reason}"

    def _information_grows(self, name: str, last: int) -> bool:
        """Whether the information grows linearly with the length, however slowly, as near a unit root."""
        quarter, half, whole = (self.standard_error(last // part, name) ** -2 for part in (4, 2, 1))
        return whole - half > half - quarter > 1e-7 * whole


def _interpolate_length(errors: Mapping[int, float], first: int | None, second: int, bound: float) -> int:
    """The length at which the standard error reaches `bound`, if it is a power of the length.

    The exponent is fitted to the lengths `first` and `second`, or is −1/2 without a usable `first`.
    """
    if errors[second] == math.inf:
        return 2 * second
    exponent = 0.5
    if first is not None and errors[first] < math.inf:
        exponent = max(math.log(errors[first] / errors[second]) / math.log(second / first), 1e-3)
    return math.ceil(second * math.exp(min(math.log(errors[second] / bound) / exponent, 10)))
