"""State-space models, with the names and timing of statsmodels:

    y[t] = design·α[t] + ε[t],    α[t+1] = transition·α[t] + selection·η[t]

They become simultaneous equations in w = (y, α).
"""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import Any

from flint import fmpq

from afim import limits
from afim.algebra import formulas, linear_equations
from afim.algebra.formulas import Formula, Operation
from afim.errors import ModelError
from afim.model.draft import Draft, FormulaMatrix, identity_matrix
from afim.model.form import Form
from afim.model.kinds.lagged import write_matrix
from afim.model.kinds.simultaneous import SimultaneousKind, read_names
from afim.model.readers import MatrixReader
from afim.model.validity import asymmetric_cell, check_covariance

_MATRICES = ("design", "transition", "selection", "state_cov", "obs_cov")


class StateSpaceKind(SimultaneousKind):
    name, dynamics_key = "statespace", "transition"
    keys = ("observed", "states", *_MATRICES)

    def __init__(self, table: Mapping[str, Any]) -> None:
        for key in ("design", "transition", "state_cov"):
            if key not in table:
                raise ModelError(f"the key `{key}` is missing; a statespace model needs it")
        super().__init__(table)
        reader = MatrixReader()
        transition = reader.matrix(table["transition"], "transition", "states", "states")
        design = reader.matrix(table["design"], "design", "series", "states")
        self.grids = {"design": design, "transition": transition}
        selected = "selection" in table
        if selected:
            self.grids["selection"] = reader.matrix(table["selection"], "selection", "states", "shocks")
        for key, axis in (("state_cov", "shocks" if selected else "states"), ("obs_cov", "series")):
            if grid := reader.covariance(table.get(key), key, axis):
                self.grids[key] = grid
        series, states = len(design), len(transition)
        if series + states > limits.DIMENSION:
            raise ModelError(
                f"series and states together are beyond the limit of {limits.DIMENSION}", "design"
            )
        self.names = {key: read_names(table[key], key) for key in ("observed", "states") if key in table}
        self.observed = self._names_or_default("observed", "y", series)
        self.states = self._names_or_default("states", "state", states)
        for name in self.states:
            if name in self.observed:
                raise ModelError(f"states: {name} is also the name of an observed series", "states")

        # η is independent of ε, so dating it one step later gives an observationally equivalent model.
        errors = self.grids.get("obs_cov", ())
        self.selection = self.grids.get("selection") or identity_matrix(states)
        lag_zero = _block_triangular(identity_matrix(series), identity_matrix(states), _negated(design))
        lag_one = _block_triangular(_zeros(series, series), _negated(transition))
        noises = _block_triangular(identity_matrix(series) if errors else _zeros(series, 0), self.selection)
        covariance = _block_triangular(errors, self.grids["state_cov"])
        self.noises = (*_numbered("ε", len(errors)), *_numbered("η", len(self.selection[0])))
        self.assemble([lag_zero, lag_one], [noises], covariance, [*self.observed, *self.states])

    def _names_or_default(self, key: str, stem: str, count: int) -> tuple[str, ...]:
        names = self.names.get(key) or _numbered(stem, count)
        if len(names) != count:
            raise ModelError(f"{key}: has {len(names)} names, but the matrices have {count}", key)
        return names

    def describe_equations(self, rows: Sequence[int]) -> str:
        return "transition"

    def locate(self, key: str, row: int, column: int) -> tuple[str, str]:
        series, errors = len(self.observed), len(self.grids.get("obs_cov", ()))
        if key == "covariance":
            name, above, left = ("obs_cov", 0, 0) if row < errors else ("state_cov", errors, errors)
        elif key == "ma":
            name, above, left = "selection", series, errors
        else:
            name, above, left = ("design", 0, series) if row < series else ("transition", series, series)
        return name, f"{name}, row {row - above + 1}, column {column - left + 1}"

    def validate(self, form: Form, lower: Callable[[Draft], Form]) -> None:
        errors = len(self.grids.get("obs_cov", ()))
        for key, part in (("obs_cov", slice(errors)), ("state_cov", slice(errors, None))):
            check_covariance([row[part] for row in form.covariance[part]], key, definite=False)
        if cell := asymmetric_cell(form):
            key, where = self.locate(cell.key, cell.row, cell.column)
            raise ModelError(f"{where}: not symmetric as a function of the parameters", key)
        super().validate(form, lower)

    def write(self, plain: Callable[[Formula], Any]) -> dict[str, Any]:
        names = {key: list(names) for key, names in self.names.items()}
        return names | {key: write_matrix(plain, grid) for key, grid in self.grids.items()}

    def family(self) -> str:
        count = len(self.states)
        return (
            f"state-space model of {len(self.observed)} series, with {count} state{'s' if count > 1 else ''}"
        )

    def equation(self, form: Form) -> str:
        noises, count = self.noises, len(self.grids.get("obs_cov", ()))
        errors, shocks = noises[:count], noises[count:]
        error_weight = [fmpq(1)] if errors else []
        lines = [
            f"{name}[t] = " + _sum_text([*row, *error_weight], [*self.states, *errors[r : r + 1]])
            for r, (name, row) in enumerate(zip(self.observed, self.grids["design"], strict=True))
        ]
        lines += [
            f"{name}[t+1] = " + _sum_text([*row, *weights], [*self.states, *shocks])
            for name, row, weights in zip(self.states, self.grids["transition"], self.selection, strict=True)
        ]
        moments = [
            f"{f'Var({noises[r]})' if r == c else f'Cov({noises[c]}, {noises[r]})'} = "
            + linear_equations.write(entry)
            for r, row in enumerate(self.draft.covariance)
            for c, entry in enumerate(row[: r + 1])
            if r == c or entry != 0
        ]
        return "\n".join([*lines, ", ".join(moments)])


def _numbered(stem: str, count: int) -> tuple[str, ...]:
    return (stem,) if count == 1 else tuple(f"{stem}{k}" for k in range(1, count + 1))


def _sum_text(weights: Sequence[Formula], names: Sequence[str]) -> str:
    def term(weight: Formula, series: str) -> Formula:
        if weight in (fmpq(1), fmpq(-1)):
            return series if weight == 1 else formulas.negative(series)
        return Operation("*", (weight, series))

    terms = tuple(term(w, f"{name}[t]") for w, name in zip(weights, names, strict=True) if w != 0)
    return linear_equations.write(Operation("+", terms)) if terms else "0"


def _zeros(rows: int, columns: int) -> FormulaMatrix:
    return ((fmpq(),) * columns,) * rows


def _negated(grid: FormulaMatrix) -> FormulaMatrix:
    return tuple(tuple(map(formulas.negative, row)) for row in grid)


def _block_triangular(
    first: FormulaMatrix, second: FormulaMatrix, corner: FormulaMatrix | None = None
) -> FormulaMatrix:
    """[[first, corner], [0, second]]."""
    corner = corner or _zeros(len(first), len(second[0]))
    left = (fmpq(),) * (len(first[0]) if first else 0)
    return (*(a + b for a, b in zip(first, corner, strict=True)), *(left + row for row in second))
