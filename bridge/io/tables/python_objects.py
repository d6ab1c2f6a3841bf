"""Conversion of a pandas object, a mapping, an array or a list to a table."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from afim.errors import DataError, InputError
from afim.io.cells.sheet import check_size
from afim.io.parsing.dates import to_cell
from afim.io.parsing.numbers import Cell
from afim.io.tables.table import RawTable


def table_from_object(data: Any, source: str) -> RawTable:
    if hasattr(data, "iloc"):
        return _from_pandas(data, source)
    if isinstance(data, np.ndarray) and data.dtype.names:
        data = {name: data[name] for name in data.dtype.names}
    if isinstance(data, Mapping):
        columns = [_to_cells(column, source) for column in data.values()]
        return _build_table(source, [str(name) for name in data], columns)
    if isinstance(data, Sequence) and not any(
        hasattr(item, "__len__") and not isinstance(item, str) for item in data
    ):
        return _build_table(source, [""], [_to_cells(data, source)], all_series=True)
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError as error:
        raise DataError(f"{source}: the rows differ in length") from error
    if not 1 <= array.ndim <= 3:
        actual = f"an array of {array.ndim} dimensions" if array.ndim else type(data).__name__
        raise InputError(f"{source}: expected a path, a pandas object or an array, not {actual}")
    width = math.prod(array.shape[1:])
    check_size(source, len(array), width)
    columns = [_to_cells(column, source) for column in array.reshape(len(array), width, order="F").T]
    return _build_table(
        source, [""] * width, columns, all_series=True, shape=array.shape[1:] if array.ndim == 3 else None
    )


def _build_table(source: str, names: list[str], columns: list[Sequence[Cell]], **fields: Any) -> RawTable:
    lengths = sorted({len(column) for column in columns})
    if len(lengths) > 1:
        raise DataError(f"{source}: the columns differ in length, from {lengths[0]:,} to {lengths[-1]:,}")
    if not any(lengths):
        raise DataError(f"{source}: has no observations")
    check_size(source, lengths[0], len(columns))
    return RawTable(source, names, columns, range(1, lengths[0] + 1), **fields)


def _to_cells(values: Any, source: str) -> Sequence[Cell]:
    if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
        raise InputError(f"{source}: expected a column of numbers, not {type(values).__name__}")
    dtype = str(getattr(values, "dtype", ""))
    if dtype == "bool":  # a dummy variable
        values = values.astype(float)
    elif dtype == "float32" or (dtype.startswith("datetime64") and not hasattr(values, "iloc")):
        return [to_cell(value if dtype == "float32" else str(value)) for value in values]
    return [to_cell(value) for value in (values.tolist() if dtype else values)]


def _from_pandas(data: Any, source: str) -> RawTable:
    frame = data.to_frame(data.name or "") if data.ndim == 1 else data
    names = [" ".join(str(name).split()) for name in frame.columns]
    columns = [_pandas_cells(frame.iloc[:, c], source) for c in range(len(names))]
    index = _pandas_cells(frame.index.to_flat_index().to_series(), source)
    return _build_table(source, [*names, str(frame.index.name or "index")], [*columns, index], has_index=True)


def _pandas_cells(column: Any, source: str) -> Sequence[Cell]:
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    return _to_cells(column.to_numpy() if column.dtype == "float32" else column, source)
