"""The inputs and regressors of a forecast, from the first row of the data to its last step."""

from __future__ import annotations

from collections.abc import Collection, Sequence

import numpy as np

from afim.errors import DataError, InputError, UnsupportedError
from afim.io.model_columns import require_width
from afim.io.observations import Observations
from afim.io.reading import Source
from afim.model.regressors import EVENTS, Regressor
from afim.model.sample import Sample
from afim.model.wording import listed
from afim.statespace.arrays import Array
from afim.statespace.extrapolation import continued, is_deterministic
from afim.statespace.study import regressor_column


class Futures:
    """`names` are the inputs' and then the `data_regressors`'. A bare array may omit the `recurring`."""

    def __init__(
        self,
        source: Source | None,
        names: Sequence[str],
        recurring: Collection[str],
        series: Observations,
        steps: int,
    ) -> None:
        self.rows, self.steps = len(series), steps
        self.given: dict[str, Array] = {}
        self.notes: list[str] = []
        self.ruled: list[str] = []
        if source is None:
            return
        present = [name for name in names if source.has([name])]
        coming = source.read(present or None)
        if not present:
            if len(coming.names) != len(names):
                names = [name for name in names if name not in recurring] or names
            require_width(coming, len(names), "inputs and regressors", "a header that names them")
        if len(coming) < steps:
            raise DataError(
                f"{coming.source}: has {len(coming):,} rows of inputs, and {steps:,} steps need as many"
            )
        if series.dates and coming.dates and not series.dates.leads_to(coming.dates):
            raise DataError(
                f"{coming.place(0)}: the inputs start at {coming.dates.text(coming.dates.stamps[0])}, which "
                f"is not the step after the data's last, {series.dates.text(series.dates.stamps[-1])}"
            )
        if (
            not present
            and coming.named
            and all(name not in ("x", *(f"x{k + 1}" for k in range(len(names)))) for name in names)
        ):
            raise DataError(f"{coming.source}: has no column of {listed(list(names))}")
        self.given = dict(zip(present or names, coming.values[:steps].T, strict=True))
        self.notes += coming.notes
        if len(coming) > steps:
            self.notes.append(
                f"The first {steps:,} of the {len(coming):,} rows of {coming.source} were used."
            )

    def _extended(self, name: str, past: Array, *, forecast: bool) -> Array:
        """What moves by chance is not a number in the future, if it can be `forecast`."""
        if name in self.given:
            return np.append(past, self.given[name])
        if np.isnan(past).any():
            raise InputError(
                f"{name} has missing values, so no rule tells its coming ones; give them with --future"
            )
        if (ahead := continued(past, self.steps)) is not None:
            self.ruled.append(name)
            return np.append(past, ahead)
        if not forecast or is_deterministic(past):
            raise InputError(f"{name} follows no rule that tells its coming values; give them with --future")
        return np.append(past, np.full(self.steps, np.nan))

    def inputs(self, names: Sequence[str], past: Observations) -> Array:
        found = np.array(
            [self._extended(name, x, forecast=True) for name, x in zip(names, past.values.T, strict=True)]
        )
        if random := [name for name, column in zip(names, found, strict=True) if np.isnan(column[-1])]:
            self.notes.append(
                f"The inputs ({', '.join(random)}) are forecast by their own process, and the intervals "
                "include that uncertainty; --future gives their values."
            )
        return found.T

    def regression(self, sample: Sample, observed: dict[str, Array], series: int) -> Array:
        """Its value at every row, and not a number where a regressor is missing."""
        total = np.zeros((self.rows + self.steps, series))
        for regressor in sample.regressors:
            column = self._column(regressor, observed.get(regressor.name), sample.length() or self.rows)
            total += np.outer(column, regressor.coefficients)
        by_row = [r.name for r in sample.regressors if not r.is_mean and r.name not in observed]
        if by_row:
            self.notes.append(
                f"For {listed(by_row)}, the first row of these data is taken to be the model's row 1. If "
                "they start at another time, the forecasts are wrong."
            )
        return total

    def _column(self, regressor: Regressor, observed: Array | None, length: int) -> Array:
        """The model's own rule holds, unless the data or the coming values say otherwise."""
        name, wanted = regressor.name, self.rows + self.steps
        try:
            own = regressor_column(regressor, self.rows if name in self.given else wanted, length)
        except UnsupportedError:
            own = np.array(regressor.values[: self.rows])
        if observed is None and len(own) < self.rows:
            raise InputError(f"the model has the regressor {name}: give its past in the data, or with --xreg")
        past = own[: self.rows] if observed is None else observed
        # An event is known at every row, but saved values have a mere 0 where one was missing.
        excused = np.isnan(past) & (regressor.shape in EVENTS)
        if len(own) < wanted or not ((past == own[: self.rows]) | excused).all():
            return self._extended(name, past, forecast=False)
        if regressor.shape != "trend":
            self.ruled.append(name)
        return np.where(np.append(excused, np.zeros(self.steps, bool)), np.nan, own)

    def all_notes(self) -> list[str]:
        if not self.ruled:
            return self.notes
        verb = (
            "goes on by the rule that it follows"
            if len(self.ruled) == 1
            else "go on by the rules that they follow"
        )
        return [*self.notes, f"{listed(self.ruled)} {verb}; --future gives other values."]
