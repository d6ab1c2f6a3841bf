"""From a file or a Python object to its table: the format, the cells and the layout."""

from __future__ import annotations

import os
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from afim.errors import DataError, InputError
from afim.files import StrPath, decode, label, read_bytes
from afim.io.cells.delimited_text import read_delimited_text
from afim.io.cells.sheet import MAX_FILE_BYTES, Sheet
from afim.io.cells.status_flags import remove_status_flags
from afim.io.cells.workbook import WORKBOOK_SIGNATURES, read_workbook
from afim.io.options import ReadOptions
from afim.io.tables.header_detection import extract_table
from afim.io.tables.python_objects import table_from_object
from afim.io.tables.row_classification import cell_text
from afim.io.tables.table import RawTable
from afim.io.tables.totals import drop_totals
from afim.io.tables.wide_layouts import stack_seasons, transpose_wide_table
from afim.io.time_index.composite_dates import with_assembled_dates


def open_table(data: Any, name: str, options: ReadOptions, wanted: Sequence[str]) -> RawTable:
    """Return the table in a file, which the `wanted` names help to find, or in an object called `name`."""
    if is_file := isinstance(data, str | os.PathLike):
        table = _table_from_sheet(remove_status_flags(_read_sheet(data, options, wanted)), options, wanted)
    else:
        for option in ("sheet", "separator", "header", "layout"):
            if getattr(options, option) is not None:
                raise InputError(
                    f"--{option} applies only to a {'workbook' if option == 'sheet' else 'file'}"
                )
        table = table_from_object(data, name)
    date_order = None if options.dates == "ignore" else options.dates
    table = replace(table, is_file=is_file, decimal_mark=options.decimal, date_order=date_order)
    table = with_assembled_dates(drop_totals(table) if is_file else table)
    return replace(table, unfiltered=table)


def _read_sheet(path: StrPath, options: ReadOptions, wanted: Sequence[str]) -> Sheet:
    """Read a file's cells. Its format is detected from its content, since exports are often misnamed."""
    source, data = label(path), read_bytes(path, MAX_FILE_BYTES)
    if data.startswith(WORKBOOK_SIGNATURES):
        if options.separator is not None:
            raise DataError(f"{source}: --separator applies to a text file, and this is a workbook")
        return read_workbook(data, source, options.sheet, wanted)
    if options.sheet is not None:
        raise DataError(f"{source}: --sheet applies to a workbook, and this is a text file")
    return read_delimited_text(decode(data, source), source, options)


def _table_from_sheet(sheet: Sheet, options: ReadOptions, wanted: Sequence[str]) -> RawTable:
    """Build the table in the layout that the options name, or else in the one that is detected."""
    layout = options.layout
    if layout == "down":
        return extract_table(sheet, wanted, options.header)
    table = transpose_wide_table(sheet, options.header, forced=layout == "across")
    if table and not layout and table.has_index and set(wanted) & set(map(cell_text, table.columns[-1])):
        table = None  # periods were requested by name, so they are the names of series
    table = table or extract_table(sheet, wanted, options.header)
    if layout == "across":
        return table
    return stack_seasons(table, wanted, forced=layout == "wrapped") or table
