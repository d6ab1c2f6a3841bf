"""Read the tables, lists of lags and matrices of a model file, and check that their dimensions agree."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

from flint import fmpq

from afim import limits
from afim.algebra.formulas import TYPOGRAPHY, Formula
from afim.algebra.listings import read_listing
from afim.algebra.scalars import to_formula
from afim.errors import InputError, ModelError, quoted, unknown_name_message
from afim.model.draft import FormulaMatrix, LagCoefficient, identity_matrix

_SCALARS = (str, float, int, fmpq)


@contextmanager
def at_key(key: str) -> Iterator[None]:
    """Re-raise an `InputError` as a `ModelError` that records the key at fault."""
    try:
        yield
    except InputError as error:
        raise ModelError(str(error), key) from error


def read_choice(value: object, key: str, choices: Sequence[str], aliases: Mapping[str, str]) -> str:
    """Match text to one of `choices`, ignoring case and separators. None selects the first."""
    if value is None:
        return choices[0]
    word = "-".join(str(value).translate(TYPOGRAPHY).lower().replace("_", " ").split())
    word = aliases.get(word, word)
    if word not in choices:
        raise ModelError(f"{key}: {unknown_name_message(key, value, choices)}", key)
    return word


def read_table(value: object, key: str, allowed: Sequence[str]) -> dict[str, Any]:
    """A table's entries under lower-case keys, without those whose value is null."""
    where = f"{key}: " if key else ""
    if not isinstance(value, Mapping):
        raise ModelError(f"{where}expected a table with keys from {', '.join(allowed)}", key or None)
    table = {}
    for spelling, entry in value.items():
        name = str(spelling).strip().lower()
        if name in table or name not in allowed:
            problem = unknown_name_message("key", spelling, allowed)
            if name in table:
                problem = f"the key {quoted(name)} is given twice"
            elif name in ("sigma", "sigma2") and "covariance" in allowed:
                problem = (
                    f"the key {quoted(name)} is ambiguous between a standard deviation and a variance; "
                    "give `covariance`, which for one series is the variance"
                )
            elif key and name in ("fixed", "convention", "covariance", "kind"):
                problem = f"the key {quoted(name)} belongs at the top of the file, above [{key}]"
            raise ModelError(where + problem, f"{key}.{name}" if key else name)
        if entry is not None:
            table[name] = entry
    return table


def _items(value: Any) -> Sequence[Any] | None:
    """The items of a list, an array or a SymPy matrix; None for anything else."""
    if isinstance(value, list | tuple) and not hasattr(value, "operator"):
        return value
    if isinstance(value, _SCALARS):
        return None
    if hasattr(value, "to_numpy"):  # iterating a data frame would give its column names
        value = value.to_numpy()
    if getattr(value, "ndim", 0):  # not `tolist`, which would widen a float32 and change its decimals
        return list(value.A if hasattr(value, "A") else value)
    if getattr(value, "is_Matrix", False):
        return list(value.tolist())
    return None


def as_list(value: object) -> Sequence[Any]:
    """A list's items, or a lone value as a list of one."""
    items = _items(value)
    return [value] if items is None else items


def split_names(text: str) -> list[str]:
    """Split text at the commas outside square brackets, since ar.L1[1,2] is one name."""
    return [name.strip() for name in re.split(r",(?![^\[]*\])", text)]


def parse_list_text(value: object, key: str) -> object:
    """Parse text such as "0.5, 0.2" as a list. Any other value is returned unchanged."""
    try:
        return read_listing(value) if isinstance(value, str) else value
    except InputError as error:
        raise ModelError(f"{key}: {error}", key) from error


def _nesting_depth(value: object) -> int:
    depth = 0
    while depth <= 3 and (items := _items(value)):
        value, depth = items[0], depth + 1
    return depth


def _check_dimension(size: int, key: str, location: str) -> None:
    if size > limits.DIMENSION:
        raise ModelError(f"{location}: dimension {size} is beyond the limit of {limits.DIMENSION}", key)


class MatrixReader:
    """Reads the matrices of one process. The first to use a named axis fixes that axis's dimension."""

    def __init__(self, *, paired: bool = False, single: str | None = None) -> None:
        """If `paired`, each lag has a left and a right factor. `single` names a model that is univariate."""
        self.paired = paired
        self.functions = not paired and single is None
        self.sizes: dict[str, tuple[int, str]] = {"series": (1, single)} if single else {}
        self.entries = 0

    def lags(self, value: object, key: str) -> tuple[LagCoefficient, ...]:
        """The square coefficient matrices of a polynomial, from lag 1."""
        if value is None:
            return ()
        value = parse_list_text(value, key)
        items = [value] if not self.paired and _nesting_depth(value) == 2 else self._lag_items(value, key)
        terms = tuple(self._term(item, key, f"{key}, lag {lag}") for lag, item in enumerate(items, 1))
        if terms and len(terms) * self.sizes["series"][0] > limits.STATES:
            raise ModelError(f"{key}: dimension × order is beyond the limit of {limits.STATES:,}", key)
        return terms

    def input_lags(self, value: object, key: str, inputs: MatrixReader) -> tuple[LagCoefficient, ...]:
        """Matrices with a row for each output and a column for each input."""
        value = parse_list_text(value, key)
        items = [] if value is None else self._lag_items(value, key)
        if not items:
            raise ModelError(f"{key}: missing; give the inputs' coefficients from lag 0", "exog")
        if _nesting_depth(value) == 2:
            if "series" not in self.sizes and len(items) > 1:
                raise ModelError(
                    f"{key}: ambiguous: the rows could be lags or series; write a list of matrices", key
                )
            items = [[row] for row in items] if self.dimension == 1 else [items]
        terms = []
        for lag, item in enumerate(items):
            location = f"{key}, lag {lag}"
            grid = self._grid(item, key, location)
            self._require_size("series", len(grid), key, location, f"has {len(grid)} rows")
            inputs._require_size("series", len(grid[0]), key, location, f"has {len(grid[0])} columns")
            terms.append((grid,))
        return tuple(terms)

    def covariance(self, value: object, key: str, axis: str = "series") -> FormulaMatrix | None:
        """A matrix, one variance, or a flat list of variances for a diagonal matrix."""
        if value is None:
            return None
        value = parse_list_text(value, key)
        if _nesting_depth(value) == 1:
            diagonal = as_list(value)
            self._require_size(axis, len(diagonal), key, key, f"has {len(diagonal)} variances")
            value = [[v if i == j else 0 for j in range(len(diagonal))] for i, v in enumerate(diagonal)]
        return self._square(value, axis, key, key)

    def matrix(self, value: object, key: str, rows: str, columns: str) -> FormulaMatrix:
        """A matrix with the named axes. A flat list is one row, or one column where only that fits."""
        value = parse_list_text(value, key)
        if _nesting_depth(value) == 1:
            items = as_list(value)
            tall = self.sizes.get(rows, (0,))[0] > 1 or self.sizes.get(columns, (0,))[0] == 1
            value = [[item] for item in items] if tall else [items]
        grid = self._grid(value, key, key, square=rows == columns)
        self._require_size(rows, len(grid), key, key, f"has {len(grid)} rows")
        self._require_size(columns, len(grid[0]), key, key, f"has {len(grid[0])} columns")
        return grid

    @property
    def dimension(self) -> int:
        return self.sizes["series"][0] if "series" in self.sizes else 1

    def identity(self) -> FormulaMatrix:
        return identity_matrix(self.dimension)

    def _lag_items(self, value: object, key: str) -> Sequence[Any]:
        items = as_list(value)
        if len(items) > limits.ORDER:
            raise ModelError(f"{key}: {len(items):,} lags are beyond the limit of {limits.ORDER:,}", key)
        return items

    def _term(self, item: object, key: str, location: str) -> LagCoefficient:
        if not self.paired:
            if isinstance(item, Mapping):
                raise ModelError(f'{location}: a table of left and right needs kind = "marma"', key)
            return (self._square(item, "series", key, location),)
        if not isinstance(item, Mapping) or len(sides := read_table(item, key, ("left", "right"))) < 2:
            raise ModelError(f"{location}: a marma model needs both `left` and `right`", key)
        left = self._square(sides["left"], "rows", key, f"{location}, left")
        right = self._square(sides["right"], "columns", key, f"{location}, right")
        self._require_size("series", len(left) * len(right), key, location, "is too large")
        return left, right

    def _square(self, value: object, axis: str, key: str, location: str) -> FormulaMatrix:
        grid = self._grid(value, key, location, square=True)
        self._require_size(axis, len(grid), key, location, f"is {len(grid)} × {len(grid)}")
        return grid

    def _require_size(self, axis: str, size: int, key: str, location: str, description: str) -> None:
        _check_dimension(size, key, location)
        expected, source = self.sizes.setdefault(axis, (size, location))
        if size != expected:
            raise ModelError(f"{location}: {description}, but {source} has dimension {expected}", key)

    def _grid(self, value: object, key: str, location: str, *, square: bool = False) -> FormulaMatrix:
        rows = _items(value)
        if rows is None:
            return ((self._entry(value, key, location),),)
        lists = [_items(row) for row in rows]
        if not rows or not all(lists):
            raise ModelError(f"{location}: expected a number, or a matrix as a list of rows", key)
        grid: list[tuple[Formula, ...]] = []
        for r, row in enumerate(filter(None, lists), 1):
            _check_dimension(max(len(rows), len(row)), key, location)
            if grid and len(row) != len(grid[0]):
                raise ModelError(
                    f"{location}: row {r} has {len(row)} entries, but row 1 has {len(grid[0])}", key
                )
            self.entries += len(row)
            if self.entries > limits.COEFFICIENTS:
                raise ModelError(
                    f"{location}: more coefficients than the limit of {limits.COEFFICIENTS:,}", key
                )
            grid.append(
                tuple(self._entry(v, key, f"{location}, row {r}, column {c}") for c, v in enumerate(row, 1))
            )
        if square and len(grid) != len(grid[0]):
            raise ModelError(f"{location}: expected a square matrix, not {len(grid)} × {len(grid[0])}", key)
        return tuple(grid)

    def _entry(self, value: object, key: str, location: str) -> Formula:
        try:
            if _items(value) is not None:
                raise InputError("expected a number, not a list")
            return to_formula(value, functions=self.functions)
        except InputError as error:
            raise ModelError(f"{location}: {error}", key) from error
