"""The keys for what acts on the series from outside: trends, seasons, regressors and inputs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from afim.adapters.reading import Reading, cell_places, removed
from afim.errors import DataError, ModelError
from afim.estimation.inputs import input_process
from afim.estimation.saving import regressor_keys
from afim.model.wording import listed
from afim.statespace.arrays import Array
from afim.statespace.inverting import independent


class Effects:
    """Of a reading whose sample is its first `rows`, or is not among them.

    `keys` join the model's, `sample` and `regressors` are its tables, and `places` are the inputs'
    coefficients'.
    """

    def __init__(self, reading: Reading, rows: int | None) -> None:
        self.reading, self.rows, self.terms = reading, rows, reading.terms
        self.keys: dict[str, Any] = {}
        self.sample: dict[str, Any] = {}
        self.regressors: dict[str, Any] = {}
        self.places: dict[str, int] = {}
        self.notes: list[str] = []
        self.inputs, self.centre = reading.inputs, None
        self._solved = np.zeros(0), np.zeros(0)
        self._add_inputs()

        self.differences = reading.sample.differences()
        self.used, self.unit = np.zeros(0, int), 1
        if self.terms:
            # Each difference on the right raises the powers by one; in levels, it removes the lowest.
            shifted = len(self.differences) * (reading.operator is not None)
            lagged = reading.operator is not None and len(reading.operator(reading.estimates)) > 1
            self.used = self.terms.used(lagged=lagged or shifted > 0, removed=len(self.differences) - shifted)
            self.used += shifted
        self._add_regression()

    def _add_inputs(self) -> None:
        if (inputs := self.inputs) is None or (terms := self.terms) is None:
            return
        if inputs.values is None:
            raise removed("the inputs")
        x = inputs.values[: self.rows]
        # A constant column is the model's constant, unless these are a few new rows in which it happens to
        # rest.
        steady = np.ptp(x, axis=0) == 0
        if self.rows is None:
            steady &= (x[0] == 1) & (not terms.has_constant())
        self.terms = terms = terms._replace(
            weights=np.vstack([terms.weights, np.outer(x[0, steady], terms.one)]),
            places=np.hstack([terms.places, inputs.places[:, steady]]),
        )
        if steady.all():
            return
        self.inputs = inputs = inputs.chosen(~steady)
        x = x[:, ~steady]
        self.centre = x.mean(axis=0) if terms.has_constant() else None
        centred = x if self.centre is None else x - self.centre
        if len(independent(centred)) == x.shape[1]:
            process = input_process(centred, x)
            how = f"the autoregression of order {len(process['ar'])} that BIC chose"
        elif self.rows:
            raise DataError(
                "the regressors are collinear: one is a combination of the others, so leave it out"
            )
        else:
            process, how = {"covariance": np.eye(x.shape[1])}, "white noise, for want of rows"
        self.notes.append(
            "The standard errors are conditional on the inputs. statsmodels has no model of those, so where "
            f"their values are not given and follow no rule, they are taken to follow {how}."
        )
        self.keys["exog"] = {"coefficients": self.reading.estimates[inputs.places][None], **process}
        self.places = cell_places("exog", inputs.places[None], 0)
        self.sample = {
            "input_columns": list(inputs.names) if inputs.named else None,
            "input_mean": self.centre,
            "inputs": x.T.tolist() if self.rows else None,
        }

    def _add_regression(self) -> None:
        given, terms = self.reading.regressors, self.terms
        names = list(given.names) if given else []
        # A mean or a drift is in [sample], as the mean of the differenced series.
        powers = [terms.shapes[k].get("trend") for k in self.used] if terms else []
        order = len(self.differences)
        is_mean = [power for power in powers if power is not None] == [order] and "mean" not in names
        if is_mean:
            self.unit = math.factorial(order) * math.prod(self.differences)
        rows = self.coefficients(self.reading.estimates)
        for index, (k, row) in enumerate(zip(self.used, rows, strict=False)):
            assert terms is not None
            name = terms.names[k]
            while name in names:
                name += "_"
            if is_mean and not index:
                self.sample["mean"] = row
            else:
                self.regressors[name] = self._within(terms.shapes[k]) | {"coefficient": row.tolist()}
        if given and self.rows and given.values is not None:
            self.regressors |= regressor_keys(names, given.values[: self.rows], rows[len(self.used) :])
        else:
            for name, row in zip(names, rows[len(self.used) :], strict=True):
                self.regressors[name] = {"column": True, "coefficient": row.tolist()}
        if len(set(names)) < len(names):
            raise ModelError(f"two regressors have the same name, among {listed(names)}")
        if terms and self.reading.operator and not (is_mean and len(self.used) == 1) and len(self.used):
            self.notes.append(
                "statsmodels has the trend and the seasons on the right of the autoregression. [regressors] "
                "has the same path in levels, so its coefficients are not statsmodels'."
            )

    def _within(self, shape: dict[str, Any]) -> dict[str, Any]:
        if "values" not in shape:
            return shape
        return {"values": shape["values"][: self.rows]} if self.rows else {"column": True}

    def coefficients(self, estimates: Array) -> Array:
        """The regression's, for any estimates: a row for each regressor, the mean first."""
        reading, terms, rows = self.reading, self.terms, []
        if terms and len(self.used):
            path = estimates[terms.places] @ terms.weights
            if self.inputs and self.centre is not None:
                path += np.outer(estimates[self.inputs.places] @ self.centre, terms.one)
            if reading.operator:
                operator = reading.operator(estimates)
                if not np.array_equal(operator, self._solved[0]):  # most estimates leave it as it was
                    self._solved = operator, terms.solver(operator)
                path = terms.summed((self._solved[1] @ path.ravel()).reshape(path.shape), self.differences)
            rows += list(path.T[self.used])
            rows[0] = rows[0] * self.unit
        return np.array(rows + (list(estimates[reading.regressors.places].T) if reading.regressors else []))
