"""The estimates and data of another package's fit, in one form for all classes of results."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from afim.adapters.deterministic import DeterministicTerms
from afim.errors import InputError
from afim.model.sample import Sample
from afim.statespace.arrays import Array, Indices


class ExogColumns(NamedTuple):
    """Columns of regressors or inputs. `values` is None if the results no longer hold them.

    `indices` locates their coefficients among the estimates, with a row for each series.
    """

    names: Sequence[str]
    values: Array | None
    indices: Indices
    named: bool = True

    def select(self, which: Any) -> ExogColumns:
        values = None if self.values is None else self.values[:, which]
        return ExogColumns(np.array(self.names)[which].tolist(), values, self.indices[:, which], self.named)


@dataclass
class ExtractedFit:
    """A fit of another package. `indices` maps each of afim's parameter names to an index of `estimates`.

    `keys` are the model keys of the process, without inputs. `sample` has the differences and the column
    names. `endog` has the `rows` observed rows, or is None if they were removed. `presample_rows` of them
    only start the recursion or initialise diffuse states. A fit by `least_squares` keeps its own standard
    errors. `fixed_indices` locates the values that were not estimated. The first `burn` rows were left out of
    the likelihood. `log_likelihoods` is each row's term of it, NaN where there is none; or only their total.
    The coefficients of the last `state_regressors` regressors are diffuse states in that likelihood.
    `frequency_effect` names the frequency of a cycle without noise, with the derivative of the mean by it.

    The deterministic `terms` and the `inputs` are on the right-hand side of operator(L) Δ y = …, where
    `operator` maps a vector of estimates to the coefficient matrices from lag 0. Without an operator, the
    terms are added to y, as the `regressors` always are.
    """

    estimates: Array
    keys: dict[str, Any]
    indices: dict[str, int]
    rows: int
    endog: Array | None
    sample: Sample = field(default_factory=Sample)
    presample_rows: int = 0
    least_squares: bool = False
    fixed_indices: Sequence[int] = ()
    terms: DeterministicTerms | None = None
    operator: Callable[[Array], Array] | None = None
    regressors: ExogColumns | None = None
    inputs: ExogColumns | None = None
    burn: int = 0
    log_likelihoods: Array | None = None
    state_regressors: int = 0
    frequency_effect: tuple[str, Array] | None = None
    notes: list[str] = field(default_factory=list)

    def observations(self, rows: int, burn: int = 0) -> int:
        """The number of observations in the first `rows`, less missing, differenced and presample rows.

        With a `burn`, those in so many first rows are left out, if they are more.
        """

        def observed(count: int) -> int:
            return (
                count
                if self.endog is None
                else int(np.isfinite(self.endog[:count]).sum()) // self.endog.shape[1]
            )

        return observed(rows) - max(sum(self.sample.differences()) + self.presample_rows, observed(burn))


def as_columns(values: Any) -> Array | None:
    return None if values is None else np.asarray(values, dtype=float).reshape(len(values), -1)


def column_names(original: Any) -> tuple[str, ...]:
    """The column names of a pandas object, or () unless they are all strings."""
    names = tuple(getattr(original, "columns", [getattr(original, "name", None)]))
    return names if all(isinstance(name, str) for name in names) else ()


def exog_columns(original: Any, values: Any, indices: Indices) -> ExogColumns | None:
    """The last columns of statsmodels' `exog`, one for each column of `indices`."""
    if not (count := indices.shape[1]):
        return None
    names, columns = column_names(original)[-count:], as_columns(values)
    default_names = [f"x{k + 1}" for k in range(count)]
    return ExogColumns(
        names or default_names, None if columns is None else columns[:, -count:], indices, bool(names)
    )


def indices_by_name(prefix: str, indices: Indices, first_lag: int = 1) -> dict[str, int]:
    """Indices by parameter name, such as `ar.L1[2,1]`, from a matrix of indices for each lag."""
    by_name = {}
    for (lag, row, column), index in np.ndenumerate(indices):
        cell = f"[{row + 1},{column + 1}]" if indices[0].size > 1 else ""
        by_name[f"{prefix}.L{lag + first_lag}{cell}"] = int(index)
    return by_name


def removed_data_error(what: str) -> InputError:
    return InputError(
        f"remove_data() has deleted {what}, which the model needs; convert the results before that call"
    )


def gaussian_terms(residuals: Any, covariance: Any, rows: int) -> Array:
    """Each row's log density, for residuals that belong to the last of so many rows."""
    matrix = np.atleast_2d(covariance)
    # Without this scaling, the pseudo-inverse would drop a series in much smaller units.
    deviations = np.sqrt(np.diag(matrix)).clip(1e-150)
    standardised = np.asarray(residuals, dtype=float).reshape(len(residuals), -1) / deviations
    squares = np.sum(
        standardised @ np.linalg.pinv(matrix / np.outer(deviations, deviations)) * standardised, axis=1
    )
    terms = -(squares + np.linalg.slogdet(2 * np.pi * matrix)[1]) / 2
    return np.pad(terms, (rows - len(terms), 0), constant_values=np.nan)


def state_coefficients(results: Any, count: int) -> tuple[Array, Indices]:
    """Append the regression coefficients that `mle_regression=False` keeps in the state vector.

    Returns the extended estimates, and the indices of those coefficients.
    """
    if results.filtered_state is None:
        raise removed_data_error("the regression's coefficients")
    estimates = np.append(results.params, results.filtered_state[-count:, -1])
    return estimates, np.arange(len(estimates))[None, -count:]
