"""What fitted results hold, in terms that no longer depend on their class."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from afim.adapters.terms import Terms
from afim.errors import InputError
from afim.model.sample import Sample
from afim.statespace.arrays import Array, Indices


class Columns(NamedTuple):
    """Regressors or inputs. `places` has a row for each series and a column for each of them.

    `values` are None if the results no longer hold them.
    """

    names: Sequence[str]
    values: Array | None
    places: Indices
    named: bool = True

    def chosen(self, which: Any) -> Columns:
        values = None if self.values is None else self.values[:, which]
        return Columns(np.array(self.names)[which].tolist(), values, self.places[:, which], self.named)


@dataclass
class Reading:
    """A *place* is an index into `estimates`, and `places` has that of each of the model's parameters.

    `keys` are those of the process, without inputs. `sample` has its differences and its columns' names.
    `endog` has the `rows` as observed, or is None if they are gone; `held_back` of them only start the
    recursion, or reveal the levels of unit roots. A fit by `least_squares` keeps its own standard errors.
    `held` has the places of what was not estimated.

    The `terms` and the `inputs` stand on the right of operator(L) Δ y, where `operator` gives the matrices
    from lag 0 for any estimates. Without one, the terms are added to y, as the `regressors` always are.
    """

    estimates: Array
    keys: dict[str, Any]
    places: dict[str, int]
    rows: int
    endog: Array | None
    sample: Sample
    held_back: int = 0
    least_squares: bool = False
    held: Sequence[int] = ()
    terms: Terms | None = None
    operator: Callable[[Array], Array] | None = None
    regressors: Columns | None = None
    inputs: Columns | None = None
    notes: list[str] = field(default_factory=list)

    def observations(self, rows: int) -> int:
        """What differences and gaps leave of the first so many rows."""
        seen = (
            rows if self.endog is None else int(np.isfinite(self.endog[:rows]).sum()) // self.endog.shape[1]
        )
        return seen - sum(self.sample.differences()) - self.held_back


def table(values: Any) -> Array | None:
    return None if values is None else np.asarray(values, dtype=float).reshape(len(values), -1)


def given_names(original: Any) -> tuple[str, ...]:
    """Those of a pandas object's columns, if they are all text."""
    names = tuple(getattr(original, "columns", [getattr(original, "name", None)]))
    return names if all(isinstance(name, str) for name in names) else ()


def exog_columns(original: Any, values: Any, places: Indices) -> Columns | None:
    """The last columns of statsmodels' `exog`, as many as have `places`."""
    if not (count := places.shape[1]):
        return None
    names, columns = given_names(original)[-count:], table(values)
    made_up = [f"x{k + 1}" for k in range(count)]
    return Columns(names or made_up, None if columns is None else columns[:, -count:], places, bool(names))


def held_places(results: Any) -> list[int]:
    return [place for place, name in enumerate(results.model.param_names) if name in results.fixed_params]


def cell_places(stem: str, places: Indices, first_lag: int = 1) -> dict[str, int]:
    """By afim's names, from a matrix of places for each lag."""
    return {
        f"{stem}.L{lag + first_lag}" + f"[{row + 1},{column + 1}]" * (places[0].size > 1): int(place)
        for (lag, row, column), place in np.ndenumerate(places)
    }


def lag_operator(lags: Array) -> Array:
    """I − Σ lagsₖ Lᵏ."""
    return np.concatenate([np.eye(lags.shape[1])[None], -lags])


def removed(what: str) -> InputError:
    return InputError(
        f"remove_data() has deleted {what}, which the model needs; take the results over before that call"
    )


def state_coefficients(results: Any, count: int) -> tuple[Array, Indices]:
    """The estimates with those that `mle_regression=False` keeps in the state, and their places."""
    if results.filtered_state is None:
        raise removed("the regression's coefficients")
    estimates = np.append(results.params, results.filtered_state[-count:, -1])
    return estimates, np.arange(len(estimates))[None, -count:]
