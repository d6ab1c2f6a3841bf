"""Reading a user's floating-point matrix from an array, or from a CSV, JSON or `.npy` file."""

from __future__ import annotations

import csv
import io
import json
import os
import re
from collections.abc import Sequence
from fractions import Fraction
from pathlib import Path
from typing import Any

import numpy as np

from afim.errors import InputError, quoted
from afim.files import StrPath, decode, label, read_bytes
from afim.statespace.arrays import Array

_MAX_BYTES = 512 * 2**20
_JSON_KEYS = ("matrix", "information", "covariance")


def read_matrix(source: object, parameters: Sequence[str]) -> Array:
    """A finite square matrix with a row for each parameter.

    Rows that are labelled with the parameters' names may come in any order.
    """
    name, labels = "the matrix", getattr(source, "columns", None)
    if callable(source) or (
        isinstance(source, str) and re.fullmatch(r".{2,}:\w+", source) and not Path(source).exists()
    ):
        raise InputError("compare --against takes a matrix or its file; sweep --against takes a function")
    if isinstance(source, str | os.PathLike):
        name = label(source)
        source, labels = _read_file(source)
    try:
        matrix = np.atleast_2d(np.asarray(source))
        if np.iscomplexobj(matrix):
            raise InputError(f"{name}: has complex entries; give its real part if the rest is rounding")
        matrix = matrix.astype(float)
    except (TypeError, ValueError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{name}: does not have rows of numbers, all of one length") from error
    size = len(parameters)
    if matrix.shape != (size, size):
        hint = "; leave out the noise variance's row and column" if matrix.shape == (size + 1,) * 2 else ""
        shape = " × ".join(map(str, matrix.shape))
        raise InputError(f"{name}: is {shape}, but the model's matrix is {size} × {size}{hint}")
    if not np.isfinite(matrix).all():
        row, column = np.argwhere(~np.isfinite(matrix))[0]
        kind = "NaN" if np.isnan(matrix[row, column]) else "infinite"
        raise InputError(f"{name}: has an invalid entry: row {row + 1}, column {column + 1} is {kind}")
    if labels is not None and sorted(map(str, labels)) == sorted(parameters):
        order = [list(labels).index(parameter) for parameter in parameters]
        matrix = matrix[np.ix_(order, order)]
    return matrix


def _read_file(path: StrPath) -> tuple[Any, list[str] | None]:
    """The rows, and the labels of the columns if the file has any."""
    name, data = label(path), read_bytes(path, _MAX_BYTES)
    if data.startswith(b"\x93NUMPY"):
        try:
            return np.load(io.BytesIO(data), allow_pickle=False), None
        except (ValueError, EOFError) as error:
            raise InputError(f"{name}: is not an array of numbers: {error}") from error
    text = decode(data, name).strip()
    rows, labels = _json_rows(text, name) if text.startswith(("[", "{")) else _table_rows(text)
    if not rows:
        raise InputError(f"{name}: holds no numbers")
    return [[_number(cell, name, number) for cell in row] for number, row in enumerate(rows, 1)], labels


def _json_rows(text: str, name: str) -> tuple[list[list[Any]], list[str] | None]:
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
    return rows, labels if isinstance(labels, list) else None


def _table_rows(text: str) -> tuple[list[list[str]], list[str] | None]:
    """Delimited text, without the header and the row names that R, pandas and afim write."""
    lines = [line.strip(" ") for line in text.split("\n") if line.strip(" \t,;") and line[0] not in "#%"]
    separator = next((mark for mark in ";\t," if lines and mark in re.sub(r'".*?"', "", lines[-1])), " ")
    rows = list(csv.reader(lines, delimiter=separator, skipinitialspace=True))
    if separator != ",":
        rows = [[re.sub(r"^([-−+]?\d+),(?=\d)", r"\1.", cell) for cell in row] for row in rows]
    header = rows.pop(0) if rows and not _is_number(rows[0][0]) and len(rows[0]) <= len(rows) else None
    if rows and all(len(row) == len(rows) + 1 and (header or not _is_number(row[0])) for row in rows):
        return [row[1:] for row in rows], [row[0] for row in rows]
    return rows, header


def _parse(cell: Any) -> float:
    text = "nan" if cell in (None, "", "NA") else str(cell).replace("−", "-").strip()
    return float(Fraction(text)) if re.fullmatch(r"-?\d+/\d+", text) else float(text)


def _is_number(cell: str) -> bool:
    try:
        return bool(cell) and isinstance(_parse(cell), float)
    except (ValueError, ArithmeticError):
        return False


def _number(cell: Any, name: str, row: int) -> float:
    try:
        return _parse(cell)
    except (ValueError, ArithmeticError) as error:
        raise InputError(f"{name}, row {row}: {quoted(cell)} is not a number") from error
