"""The model keys for the exogenous part of a fit: trends, seasonal terms, regressors and inputs."""

from __future__ import annotations

import math
from typing import Any

import numpy as np

from afim.adapters.extracted_fit import ExtractedFit, indices_by_name, removed_data_error
from afim.errors import DataError, ModelError
from afim.estimation.inputs import input_process
from afim.estimation.saving import regressor_keys
from afim.model.formatting import join_names
from afim.statespace.arrays import Array
from afim.statespace.rank import independent_columns


class ExogenousEffects:
    """The exogenous part of a fit. `rows` is the length of the estimation sample, if the results hold it.

    `keys` are added to the model's keys. `sample` and `regressors` go into the tables of those names.
    `indices` locates the inputs' coefficients among the estimates. `used` lists the basis functions of the
    deterministic terms that the regression in levels needs.
    """

    def __init__(self, fit: ExtractedFit, rows: int | None) -> None:
        self.fit, self.rows, self.terms = fit, rows, fit.terms
        self.keys: dict[str, Any] = {}
        self.sample: dict[str, Any] = {}
        self.regressors: dict[str, Any] = {}
        self.indices: dict[str, int] = {}
        self.notes: list[str] = []
        self.inputs, self.centre = fit.inputs, None
        self._cached_solver = np.zeros(0), np.zeros(0)
        self._add_inputs()

        self.differences = fit.sample.differences()
        self.used, self.mean_factor = np.zeros(0, int), 1
        if self.terms:
            # In an equation for the differenced series, each difference raises the trend's degree by one.
            # In a regression in levels, each difference removes the lowest power.
            shifted = 0 if fit.operator is None else len(self.differences)
            lagged = fit.operator is not None and len(fit.operator(fit.estimates)) > 1
            self.used = self.terms.used(lagged=lagged or shifted > 0, removed=len(self.differences) - shifted)
            self.used += shifted
        self._add_regression()

    def _add_inputs(self) -> None:
        inputs, terms = self.inputs, self.terms
        if inputs is None or terms is None:
            return
        if inputs.values is None:
            raise removed_data_error("the inputs")
        x = inputs.values[: self.rows]
        # A constant column is the model's intercept. In new rows an input may be constant by chance, so
        # there it must be a column of ones, in a model that has no other intercept.
        is_constant = np.ptp(x, axis=0) == 0
        if self.rows is None:
            is_constant &= (x[0] == 1) & (not terms.has_constant())
        self.terms = terms = terms._replace(
            weights=np.vstack([terms.weights, np.outer(x[0, is_constant], terms.constant)]),
            indices=np.hstack([terms.indices, inputs.indices[:, is_constant]]),
        )
        if is_constant.all():
            return
        self.inputs = inputs = inputs.select(~is_constant)
        x = x[:, ~is_constant]
        self.centre = x.mean(axis=0) if terms.has_constant() else None
        centred = x if self.centre is None else x - self.centre
        if len(independent_columns(centred)) == x.shape[1]:
            process = input_process(centred, x)
            description = f"the autoregression of order {len(process['ar'])} that BIC chose"
        elif self.rows:
            raise DataError(
                "the regressors are collinear: one is a combination of the others, so leave it out"
            )
        else:
            process = {"covariance": np.eye(x.shape[1])}
            description = "white noise, since too few rows remain"
        self.notes.append(
            "The standard errors are conditional on the inputs. statsmodels has no model of those, so where "
            f"their values are not given and cannot be extrapolated, they are modelled as {description}."
        )
        self.keys["exog"] = {"coefficients": self.fit.estimates[inputs.indices][None], **process}
        self.indices = indices_by_name("exog", inputs.indices[None], 0)
        self.sample = {
            "input_columns": list(inputs.names) if inputs.named else None,
            "input_mean": self.centre,
            "inputs": x.T.tolist() if self.rows else None,
        }

    def _add_regression(self) -> None:
        exog, terms = self.fit.regressors, self.terms
        names = list(exog.names) if exog else []
        # A mean or a drift is in [sample], as the mean of the differenced series.
        powers = [terms.basis_keys[k].get("trend") for k in self.used] if terms else []
        order = len(self.differences)
        is_mean = [power for power in powers if power is not None] == [order] and "mean" not in names
        if is_mean:
            self.mean_factor = math.factorial(order) * math.prod(self.differences)
        rows = self.coefficients(self.fit.estimates)
        for index, (k, row) in enumerate(zip(self.used, rows, strict=False)):
            assert terms is not None
            name = terms.names[k]
            while name in names:
                name += "_"
            if is_mean and not index:
                self.sample["mean"] = row
            else:
                shape = terms.basis_keys[k]
                if "values" in shape:
                    shape = {"values": shape["values"][: self.rows]} if self.rows else {"column": True}
                self.regressors[name] = shape | {"coefficient": row.tolist()}
        if exog and self.rows and exog.values is not None:
            self.regressors |= regressor_keys(names, exog.values[: self.rows], rows[len(self.used) :])
        else:
            for name, row in zip(names, rows[len(self.used) :], strict=True):
                self.regressors[name] = {"column": True, "coefficient": row.tolist()}
        if len(set(names)) < len(names):
            raise ModelError(f"two regressors have the same name, among {join_names(names)}")
        if terms and self.fit.operator and not (is_mean and len(self.used) == 1) and len(self.used):
            self.notes.append(
                "statsmodels has the trend and the seasons on the right of the autoregression. [regressors] "
                "has the same path in levels, so its coefficients are not statsmodels'."
            )

    def coefficients(self, estimates: Array) -> Array:
        """The regression coefficients in levels implied by `estimates`: a row per regressor, mean first."""
        fit, terms, rows = self.fit, self.terms, []
        if terms and len(self.used):
            path = estimates[terms.indices] @ terms.weights
            if self.inputs and self.centre is not None:
                path += np.outer(estimates[self.inputs.indices] @ self.centre, terms.constant)
            if fit.operator:
                operator = fit.operator(estimates)
                if not np.array_equal(operator, self._cached_solver[0]):  # unchanged by most perturbations
                    self._cached_solver = operator, terms.solver(operator)
                path = terms.integrate(
                    (self._cached_solver[1] @ path.ravel()).reshape(path.shape), self.differences
                )
            rows += list(path.T[self.used])
            rows[0] = rows[0] * self.mean_factor
        return np.array(rows + (list(estimates[fit.regressors.indices].T) if fit.regressors else []))
