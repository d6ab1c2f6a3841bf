"""Reading a user's floating-point matrix from an array, or from a CSV, JSON or `.npy` file."""

from __future__ import annotations

import io
import json
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
from flint import fmpq, fmpz

from afim.algebra.scalars import to_float
from afim.errors import InputError, quoted
from afim.files import StrPath, decode, label, read_bytes
from afim.io.cells.delimited_text import read_delimited_text
from afim.io.options import ReadOptions
from afim.io.tables.header_detection import extract_table
from afim.statespace.arrays import Array

_MAX_BYTES = 512 * 2**20
_JSON_KEYS = ("matrix", "information", "covariance")
_FRACTION = re.compile(r"(\d+)/(0*[1-9]\d*)")

_Labels = Sequence[Any] | None


def read_matrix(source: object, parameters: Sequence[str]) -> Array:
    """A finite square matrix with a row for each parameter.

    Rows and columns that are labelled with the parameters' names may come in any order. If only the rows or
    only the columns are, the others are in the same order.
    """
    name = "the matrix"
    labels = [getattr(source, "index", None), source.columns] if hasattr(source, "columns") else []
    if callable(source) or (
        isinstance(source, str) and re.fullmatch(r".{2,}:\w+", source) and not Path(source).exists()
    ):
        raise InputError("compare --against takes a matrix or its file; sweep --against takes a function")
    if isinstance(source, str | os.PathLike):
        name = label(source)
        source, labels = _read_file(source, parameters)
    try:
        matrix = np.atleast_2d(np.asarray(source))
        matrix = matrix if np.iscomplexobj(matrix) else matrix.astype(float)
    except (TypeError, ValueError) as error:
        raise InputError(f"{name}: does not have rows of numbers, all of one length") from error
    if np.iscomplexobj(matrix):
        raise InputError(f"{name}: has complex entries; give its real part if the rest is rounding")
    size = len(parameters)
    if matrix.shape != (size, size):
        hint = "; leave out the noise variance's row and column" if matrix.shape == (size + 1,) * 2 else ""
        shape = " × ".join(map(str, matrix.shape))
        raise InputError(f"{name}: is {shape}, but the model's matrix is {size} × {size}{hint}")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        kind = "NaN" if np.isnan(matrix[row, column]) else "infinite"
        raise InputError(f"{name}: has an invalid entry: row {row + 1}, column {column + 1} is {kind}")
    orders = [
        [list(map(str, names)).index(parameter) for parameter in parameters]
        for names in labels
        if names is not None and sorted(map(str, names)) == sorted(parameters)
    ]
    return matrix[np.ix_(orders[0], orders[-1])] if orders else matrix


def _read_file(path: StrPath, parameters: Sequence[str]) -> tuple[Any, list[_Labels]]:
    """The rows, and any labels of the rows and of the columns."""
    name, data = label(path), read_bytes(path, _MAX_BYTES)
    if data.startswith(b"\x93NUMPY"):
        try:
            return np.load(io.BytesIO(data), allow_pickle=False), []
        except (ValueError, EOFError) as error:
            raise InputError(f"{name}: is not an array of numbers: {error}") from error
    text = decode(data, name)
    return (
        _read_json(text, name) if re.search(r"(?m)^\s*[\[{]", text) else _read_table(text, name, parameters)
    )


def _read_json(text: str, name: str) -> tuple[Any, list[_Labels]]:
    try:
        content = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise InputError(f"{name}: not valid JSON: {error}") from error
    labels = None
    if isinstance(content, dict):
        labels = content.get("parameters") or content.get("names")
        content = next((content[key] for key in _JSON_KEYS if content.get(key)), None)
    if not isinstance(content, list):
        raise InputError(f'{name}: expected a list of rows, alone or under the key "matrix"')
    rows = [row if isinstance(row, list) else [row] for row in content]
    numbers = [[_json_number(cell, name, number) for cell in row] for number, row in enumerate(rows, 1)]
    return numbers, [labels] if isinstance(labels, list) else []


def _json_number(cell: Any, name: str, row: int) -> float:
    try:
        return float("nan" if cell in (None, "NA") else _with_decimals(str(cell)))
    except ValueError as error:
        raise InputError(f"{name}, row {row}: {quoted(cell)} is not a number") from error


def _read_table(text: str, name: str, parameters: Sequence[str]) -> tuple[Any, list[_Labels]]:
    """Read delimited text as a data file is read, less the row numbers that R and pandas write."""
    # With no option to settle it, 1,0 is two entries unless another separator is present.
    options = ReadOptions(decimal=None if re.search("[;\t]", text) else ".")
    table = extract_table(read_delimited_text(_with_decimals(text), name, options), parameters, None)
    numeric = [c for c, kind in enumerate(table.types) if kind == "number"]
    rows = np.array([table.numbers(c, gaps=True) for c in numeric], dtype=float).T
    if len(numeric) == len(rows) + 1 and any(table.names) and (np.diff(rows[:, 0]) == 1).all():
        rows, numeric = rows[:, 1:], numeric[1:]
    row_labels = [cells for cells in table.columns if set(cells) == set(parameters)][:1]
    return rows, [*row_labels, [table.names[c] for c in numeric]]


def _with_decimals(text: str) -> str:
    """Replace each fraction, as afim writes them, by its nearest double."""
    return _FRACTION.sub(lambda match: repr(to_float(fmpq(fmpz(match[1]), fmpz(match[2])))), text)
