"""Data that have been opened, and the steps from their table to `Observations`."""

from __future__ import annotations

import math
import os
from collections.abc import Sequence
from dataclasses import replace
from datetime import datetime, timedelta
from functools import cache, cached_property, partial
from typing import Any

from afim.errors import DataError, InputError
from afim.files import StrPath, decode, label, read_bytes
from afim.io import ranges, summary
from afim.io.across import turned, wrapped
from afim.io.choices import Choices, checked
from afim.io.columns import Columns, called, default_series, find_columns, names_of, unused_notes
from afim.io.gaps import code_notes, missing_notes, spread
from afim.io.headers import table_in
from afim.io.numbers import Cell, is_missing, read_column, shown_mark
from afim.io.objects import table_of
from afim.io.observations import Observations
from afim.io.parts import joined_dates
from afim.io.rows import heading
from afim.io.sheets import FILE_BYTES, WORKBOOK_MARKS, workbook_sheet
from afim.io.stamps import Numbers, read_stamps, time_columns
from afim.io.tables import Table, is_time_name, kind_of
from afim.io.text import text_sheet
from afim.io.timing import Timing, given_timing, regular_timing


class Source:
    """Data from which columns can be read."""

    def __init__(
        self, data: Any, *, wanted: Columns | None = None, name: str = "data", **choices: Any
    ) -> None:
        """`wanted` columns help to tell the header from other rows. Messages call an array by `name`.

        The `choices` are the keywords of `afim.fit` that `Choices` lists.
        """
        self._given, self._choices = choices, checked(choices)
        self._is_file = isinstance(data, str | os.PathLike)
        if self._is_file:
            table = _opened(data, self._choices, names_of(wanted))
        else:
            for option in ("sheet", "separator", "header", "layout"):
                if choices.get(option) is not None:
                    raise InputError(
                        f"--{option} applies only to a {'workbook' if option == 'sheet' else 'file'}"
                    )
            table = table_of(data, name)
        self._table = replace(table, joined=joined_dates(table))
        self._kept: tuple[int, Sequence[int]] | None = None
        """How many rows the last reading had before some were chosen, and which those were."""
        self._leader: Source | None = None

    @property
    def named(self) -> bool:
        return any(self._table.names[: -1 if self._table.indexed else None])

    def has(self, names: Sequence[str]) -> bool:
        return all(called(self._table, name) for name in names)

    def find(self, columns: Columns | None) -> list[int]:
        return find_columns(self._table, columns)

    def time_column(self, series: Columns | None) -> str | None:
        """The name of the column that plainly holds the rows' times, if there is one."""
        table = self._table
        for column in time_columns(table, self.find(series), self._numbers(table)):
            if kind_of(table.dates(column)) == "date" or is_time_name(table.names[column]):
                return table.name(column)
        return None

    def days_since(self, origin: datetime) -> list[float] | None:
        """From the first column of dates, if there is one."""
        table = self._table
        for column in (c for c in range(len(table.columns)) if kind_of(table.dates(c)) == "date"):
            timing = given_timing(table, column, self._choices.order, self._numbers(table))
            assert timing.origin is not None and timing.times is not None
            # A time with no zone is on the clock of the other.
            start = (
                timing.origin
                if timing.origin.tzinfo and origin.tzinfo
                else timing.origin.replace(tzinfo=origin.tzinfo)
            )
            return sorted((start - origin) / timedelta(days=1) + float(days) for days in timing.times)
        return None

    def another(self, data: Any, name: str) -> Source:
        """Other data, whose numbers, dates and gaps are written in the same way."""
        return Source(
            data, name=name, **{key: self._given.get(key) for key in ("decimal", "dates", "missing")}
        )

    def beside(self, data: Any, name: str) -> Source:
        """Other data of the same times, which are cut to the rows that were last read here."""
        other = self.another(data, name)
        other._leader = self
        return other

    def read_timed(
        self,
        columns: Columns | None,
        time: str | int | None,
        *,
        inputs: Columns | None = None,
        gaps: bool = False,
    ) -> Observations:
        """The `columns` at any times: by default, those of the column that plainly holds them."""
        if time is None and self._choices.dates != "ignore":
            time = self.time_column(names_of(columns) + names_of(inputs))
        return self.read(columns, inputs=inputs, time=time, gaps=gaps)

    def read(
        self,
        columns: Columns | None,
        *,
        inputs: Columns | None = None,
        time: str | int | None = None,
        gaps: bool = False,
    ) -> Observations:
        """The `columns`, followed by the `inputs`. With `gaps`, a missing value is nan, and not refused."""
        table = self._table.with_blanks(gaps=gaps)
        chosen, extra, clock = (self.find(names) for names in (columns, inputs, time))
        taken = chosen + extra + clock
        for column in taken:
            if taken.count(column) > 1:
                raise InputError(f"{table.source}: the column {table.name(column)} is asked for twice")
        count, notes = len(table.lines), list(table.notes)
        rows: Sequence[int] = range(count)
        if self._choices.rows:
            rows = ranges.numbered(table, *self._choices.rows)
            table = table.take(rows)
        whole, numbers = table, self._numbers(table, gaps=gaps)
        dating = time_columns(table, chosen + extra, numbers, extra)
        by_default = not chosen
        chosen = chosen or default_series(table, taken + dating)
        table = table.without(self._choices.missing or (), chosen + extra)
        if len(kept := self._narrowed(table, chosen, clock + dating)) < len(rows):
            table, rows = table.take(kept), [rows[row] for row in kept]
        self._kept = count, rows

        cells = list(map(numbers if table is whole else self._numbers(table, gaps=gaps), chosen + extra))
        numbers = self._numbers(table)
        if clock:
            timing = given_timing(table, clock[0], self._choices.order, numbers)
        elif self._choices.dates == "ignore":
            timing = Timing()
        else:
            timing = regular_timing(table, dating, self._choices.order, numbers, gaps=gaps)
        step = -1 if timing.backwards else 1
        series = Observations(
            table.source,
            tuple(map(table.name, chosen + extra)),
            all(table.names[column] for column in chosen + extra),
            tuple(column[::step] for column in cells),
            table.lines[::step],
            table.line_word,
            table.name(clock[0]) if clock else None,
            None if timing.times is None else timing.times[::step],
            timing.calendar,
            table.shape if columns is None else None,
            origin=timing.origin,
        )
        for column, values in enumerate(cells):
            if all(value != value for value in values):
                raise DataError(f"{series.title(column)}: has no values: all {len(series):,} are missing")
        if self._is_file or len(rows) < count:
            timed = clock + dating if clock or self._choices.dates != "ignore" else []
            when, said = summary.when(table, timed, timing)
            notes.insert(0, summary.line(series, len(chosen), count, when))
            taken += said
        if by_default:
            notes += unused_notes(table, chosen + taken, dating)
        series = replace(series, notes=(*notes, *timing.notes, *missing_notes(series), *code_notes(series)))
        return series if timing.positions is None else spread(series, timing.positions)

    def _narrowed(self, table: Table, chosen: Sequence[int], dating: Sequence[int]) -> Sequence[int]:
        """The rows of the period that was asked for, without those that only fill out a row of the page."""
        rows: Sequence[int] = range(len(table.lines))
        choices = (self._leader or self)._choices
        period = choices.since is not None or choices.until is not None
        timed = [c for c in dating[:1] if kind_of(table.dates(c)) != "text"]
        if self._leader:  # row numbers say nothing of the leader's dates
            timed = [c for c in timed if kind_of(table.dates(c)) == "date" or is_time_name(table.names[c])]
            if not (period and timed) and (kept := self._leader._kept) and kept[0] == len(rows):
                return kept[1]
        if period and timed:
            stamps = read_stamps(
                table, timed[0], choices.order, self._numbers(table), "; --rows chooses by number"
            )
            rows = ranges.dated(table, timed[0], stamps, choices)
        elif period and not self._leader:
            raise DataError(f"{table.source}: has no dates for --since and --until; --rows chooses by number")
        filled = (
            k for k, row in enumerate(rows) if not all(is_missing(table.columns[c][row]) for c in chosen)
        )
        if table.padded and (found := list(filled)):
            return rows[found[0] : found[-1] + 1]
        return rows

    def _numbers(self, table: Table, *, gaps: bool = False) -> Numbers:
        return cache(partial(self._read_numbers, table, gaps=gaps))

    def _read_numbers(self, table: Table, column: int, *, gaps: bool) -> Sequence[Cell]:
        cells = table.columns[column]
        if set(map(type, cells)) == {float} and math.isfinite(sum(map(float, cells))):
            return cells  # an array has nothing to be read
        mark = self._choices.decimal or shown_mark(self._table.columns[column])
        if mark is None and any(isinstance(cell, str) and ("," in cell or "." in cell) for cell in cells):
            mark = self._mark
        return read_column(
            cells, mark, partial(table.place, column=column), continental=table.continental, gaps=gaps
        )

    @cached_property
    def _mark(self) -> str | None:
        """The decimal mark that the table shows, if all its columns of numbers agree."""
        table = self._table
        parts = table.joined.columns[:1] if table.joined else ()
        columns = [
            cells for c, cells in enumerate(table.columns) if c not in parts and kind_of(cells) == "number"
        ]
        marks = set(map(shown_mark, columns)) - {None}
        return marks.pop() if len(marks) == 1 else None


def _opened(path: StrPath, choices: Choices, wanted: Sequence[str]) -> Table:
    """A file is known by its content, since spreadsheets' exports are often misnamed."""
    source, data = label(path), read_bytes(path, FILE_BYTES)
    if data.startswith(WORKBOOK_MARKS):
        if choices.separator is not None:
            raise DataError(f"{source}: --separator applies to a text file, and this is a workbook")
        sheet = workbook_sheet(data, source, choices.sheet)
    elif choices.sheet is not None:
        raise DataError(f"{source}: --sheet applies to a workbook, and this is a text file")
    else:
        sheet = text_sheet(decode(data, source), source, choices)
    if choices.layout == "down":
        return table_in(sheet, wanted, choices.header)
    table = turned(sheet, choices.header, asked=choices.layout == "across")
    if table and not choices.layout and table.indexed and set(wanted) & set(map(heading, table.columns[-1])):
        table = None  # periods were asked for by name, as columns
    table = table or table_in(sheet, wanted, choices.header)
    if choices.layout == "across":
        return table
    return wrapped(table, wanted, asked=choices.layout == "wrapped") or table
