"""The values of inputs and regressors, from the first observation to the forecast horizon.

Future values are those given by the user. Otherwise a deterministic pattern is extrapolated, or, for a
stochastic input, left as NaN for the Kalman filter to forecast.
"""

from __future__ import annotations

from collections.abc import Collection, Sequence
from dataclasses import replace

import numpy as np

from afim.errors import DataError, InputError, UnsupportedError
from afim.inference.inputs import input_values
from afim.io.model_columns import require_width
from afim.io.observations import Observations
from afim.io.reading import DataSource
from afim.model.formatting import join_names
from afim.model.inputs import EVENTS, Input
from afim.model.sample import Sample
from afim.statespace.arrays import Array
from afim.statespace.extrapolation import extrapolate, is_deterministic


class ExogenousPaths:
    """Extends inputs and regressors by `steps` rows, using any future values in `source`.

    `names` lists the inputs and then the regressors read from data. An array without column names may omit
    the `recurring` (periodic) regressors. The data file has `skipped` rows before the `series`.
    """

    def __init__(
        self,
        source: DataSource | None,
        names: Sequence[str],
        recurring: Collection[str],
        series: Observations,
        steps: int,
        skipped: int = 0,
    ) -> None:
        self.rows, self.steps, self.skipped = len(series), steps, skipped
        self.future_values: dict[str, Array] = {}
        self.notes: list[str] = []
        self.extrapolated: list[str] = []
        if source is None:
            return
        present = [name for name in names if source.has([name])]
        future = source.read(present or None)
        if not present:
            if len(future.names) != len(names):
                names = [name for name in names if name not in recurring] or names
            require_width(
                future.source, future.names, len(names), "inputs and regressors", "a header that names them"
            )
        if len(future) < steps:
            raise DataError(
                f"{future.source}: has {len(future):,} rows of inputs, and {steps:,} steps need as many"
            )
        if series.dates and future.dates and not series.dates.is_followed_by(future.dates):
            raise DataError(
                f"{future.place(0)}: the inputs start at {future.dates.text(future.dates.stamps[0])}, which "
                f"is not the step after the data's last, {series.dates.text(series.dates.stamps[-1])}"
            )
        default_names = {"x", *(f"x{k + 1}" for k in range(len(names)))}
        if not present and future.named and default_names.isdisjoint(names):
            raise DataError(f"{future.source}: has no column of {join_names(list(names))}")
        self.future_values = dict(zip(present or names, future.values[:steps].T, strict=True))
        self.notes += future.notes
        if len(future) > steps:
            self.notes.append(
                f"The first {steps:,} of the {len(future):,} rows of {future.source} were used."
            )

    def _extend(self, name: str, past: Array, *, forecast: bool) -> Array:
        """A column with its future values appended. These are NaN for a stochastic input, if `forecast`."""
        if name in self.future_values:
            return np.append(past, self.future_values[name])
        if np.isnan(past).any():
            raise InputError(
                f"{name} has missing values and cannot be extrapolated; give its future values with --future"
            )
        if (ahead := extrapolate(past, self.steps)) is not None:
            self.extrapolated.append(name)
            return np.append(past, ahead)
        if not forecast or is_deterministic(past):
            raise InputError(
                f"{name} follows no pattern that can be extrapolated; give its future values with --future"
            )
        return np.append(past, np.full(self.steps, np.nan))

    def inputs(self, names: Sequence[str], past: Observations) -> Array:
        """The inputs at every past and future row, with a column for each."""
        columns = np.array(
            [self._extend(name, x, forecast=True) for name, x in zip(names, past.values.T, strict=True)]
        )
        if stochastic := [name for name, column in zip(names, columns, strict=True) if np.isnan(column[-1])]:
            self.notes.append(
                f"The inputs ({', '.join(stochastic)}) are forecast from their own model, and the intervals "
                "include that uncertainty; --future gives their values."
            )
        return columns.T

    def regression(self, sample: Sample, observed: dict[str, Array], series: int) -> Array:
        """The regression function at every past and future row; NaN where a regressor is missing."""
        total = np.zeros((self.rows + self.steps, series))
        for regressor in sample.regressors:
            if regressor.values:  # they start at the first row of the fitted sample
                shift = self.skipped - sample.skipped_rows
                regressor = replace(regressor, values=regressor.values[shift:] if shift >= 0 else ())
            column = self.column(regressor, observed.get(regressor.name), sample.length() or self.rows)
            total += np.outer(column, regressor.coefficients)
        self.note_origin([r.name for r in sample.regressors if not r.is_mean and r.name not in observed])
        return total

    def note_origin(self, by_row: Sequence[str]) -> None:
        """Say which row the data start at, for the regressors and inputs that are not read from them."""
        if by_row:
            self.notes.append(
                f"For {join_names(by_row)}, the first row of these data is taken to be the model's row "
                f"{self.skipped + 1:,}. If they start at another time, the forecasts are wrong."
            )

    def column(self, regressor: Input, observed: Array | None, length: int, *, needed: bool = True) -> Array:
        """A regressor or input at every row, as the model defines it unless the data or future values differ.

        If its future is not `needed`, because it acts with a longer delay, that is 0.
        """
        name, total_rows = regressor.name, self.rows + self.steps
        try:
            defined = input_values(
                regressor,
                self.rows if name in self.future_values else total_rows,
                length,
                skipped=self.skipped,
            )
        except UnsupportedError:
            defined = np.array(list(map(float, regressor.values[: self.rows])))
        if observed is None and len(defined) < self.rows:
            raise InputError(f"the model has the regressor {name}: give its past in the data, or with --xreg")
        past = defined[: self.rows] if observed is None else observed
        if not needed:
            return np.pad(past, (0, self.steps))
        # An intervention is defined at every row, so a missing value does not contradict it. That is not
        # so for a regressor saved as values, which has 0 in place of a missing one.
        missing_event = np.isnan(past) & (regressor.shape in EVENTS)
        if (
            len(defined) < total_rows
            or not (np.isclose(past, defined[: self.rows], 1e-9, 0) | missing_event).all()
        ):
            return self._extend(name, past, forecast=False)
        if regressor.shape != "trend":
            self.extrapolated.append(name)
        return np.where(np.append(missing_event, np.zeros(self.steps, bool)), np.nan, defined)

    def all_notes(self) -> list[str]:
        if not self.extrapolated:
            return self.notes
        verb = (
            "is extrapolated from its pattern"
            if len(self.extrapolated) == 1
            else "are extrapolated from their patterns"
        )
        return [*self.notes, f"{join_names(self.extrapolated)} {verb}; --future gives other values."]
