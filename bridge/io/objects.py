"""The table that a pandas object, a mapping, an array or a list is."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from afim.errors import DataError, InputError
from afim.io.dates import as_cell
from afim.io.numbers import Cell
from afim.io.sheets import check_size
from afim.io.tables import Table


def table_of(data: Any, source: str) -> Table:
    if hasattr(data, "iloc"):
        return _from_pandas(data, source)
    if isinstance(data, Mapping):
        columns = [_cells(column, source) for column in data.values()]
        return _table(source, [str(name) for name in data], columns)
    if isinstance(data, Sequence) and not any(
        hasattr(item, "__len__") and not isinstance(item, str) for item in data
    ):
        return _table(source, [""], [_cells(data, source)], bare=True)
    try:
        array = data if np.ma.isMaskedArray(data) else np.asarray(data)
    except ValueError as error:
        raise DataError(f"{source}: the rows differ in length") from error
    if not 1 <= array.ndim <= 3:
        found = f"an array of {array.ndim} dimensions" if array.ndim else type(data).__name__
        raise InputError(f"{source}: expected a path, a pandas object or an array, not {found}")
    width = math.prod(array.shape[1:])
    check_size(source, len(array), width)
    columns = [_cells(column, source) for column in array.reshape(len(array), width, order="F").T]
    return _table(
        source, [""] * width, columns, bare=True, shape=array.shape[1:] if array.ndim == 3 else None
    )


def _table(source: str, names: list[str], columns: list[Sequence[Cell]], **more: Any) -> Table:
    lengths = sorted({len(column) for column in columns})
    if len(lengths) > 1:
        raise DataError(f"{source}: the columns differ in length, from {lengths[0]:,} to {lengths[-1]:,}")
    if not any(lengths):
        raise DataError(f"{source}: has no observations")
    check_size(source, lengths[0], len(columns))
    return Table(source, names, columns, range(1, lengths[0] + 1), **more)


def _cells(values: Any, source: str) -> Sequence[Cell]:
    if isinstance(values, str | bytes) or not hasattr(values, "__len__"):
        raise InputError(f"{source}: expected a column of numbers, not {type(values).__name__}")
    dtype = str(getattr(values, "dtype", ""))
    if dtype == "bool":  # a dummy variable
        values = values.astype(float)
    elif dtype == "float32" or (dtype.startswith("datetime64") and not hasattr(values, "iloc")):
        return [as_cell(value if dtype == "float32" else str(value)) for value in values]
    return [as_cell(value) for value in (values.tolist() if dtype else values)]


def _from_pandas(data: Any, source: str) -> Table:
    frame = data.to_frame(data.name or "") if data.ndim == 1 else data
    names = [" ".join(str(name).split()) for name in frame.columns]
    columns = [_pandas_cells(frame.iloc[:, c], source) for c in range(len(names))]
    index = _pandas_cells(frame.index.to_flat_index().to_series(), source)
    return _table(source, [*names, str(frame.index.name or "index")], [*columns, index], indexed=True)


def _pandas_cells(column: Any, source: str) -> Sequence[Cell]:
    if str(column.dtype).startswith("period"):
        column = column.dt.to_timestamp()
    return _cells(column.to_numpy() if column.dtype == "float32" else column, source)
