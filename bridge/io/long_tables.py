"""Recognition of a long table, whose rows are identified by columns of labels and one of times."""

from __future__ import annotations

import shlex
from collections import Counter
from collections.abc import Collection, Hashable, Sequence
from itertools import groupby

from afim.io.labels import frequency_labels, label_texts
from afim.io.messages import abridged_list
from afim.io.tables.table import RawTable, column_type
from afim.io.time_index.composite_dates import are_parts_of_dates

_MIN_ROWS = 8  # in fewer, two series of small counts can look like labels and a counter by chance
_MAX_COLUMNS = 40


def describe_repeated_times(table: RawTable, time: int, measured: Collection[int]) -> str | None:
    """Say which labels tell apart the rows that have the same `time`, and which options read them.

    Returns None if the times do not repeat, or if only a few do and no labels explain it.
    """
    times, name = table.columns[time], ",".join(map(table.name, table.parts(time)))
    counts = Counter(times)
    if len(counts) in (1, len(times)):
        return None
    # Whole numbers that take many more values than any time has rows are measurements, not codes.
    candidates = {
        column: texts
        for column, texts in _label_columns(table, {*measured, *table.parts(time)}).items()
        if table.types[column] != "number" or len(set(texts)) <= 2 * max(counts.values())
    }
    labels = _identifying_labels(times, candidates)
    if not labels:
        if 2 * sum(count > 1 for count in counts.values()) <= len(counts):
            return None
        if not _are_consecutive(times):
            return f"the times in {name} repeat, as if series were stacked; choose one with --rows FIRST:LAST"
        return (
            f"each value of {name} has several rows, and no column tells them apart; if each value is an "
            f"independent unit, give --unit {shlex.quote(name)}; if the rows are one evenly spaced series, "
            "oldest first, give --dates ignore"
        )
    # In a diary the days are the units, and the last column of labels counts the rows of each.
    *outer, last = labels
    days = list(zip(times, *(labels[c] for c in outer), strict=True))
    are_days = not {"annual", "half-yearly", "quarterly", "monthly"} & set(frequency_labels(list(counts)))
    if are_days and _are_consecutive(days) and counts_within(labels[last], days):
        return describe_long_table(table, [*outer, *table.parts(time)], last)
    return (
        None if are_parts_of_dates(table, [time, *labels]) else describe_long_table(table, list(labels), time)
    )


def find_counted_labels(table: RawTable, measured: Collection[int]) -> tuple[int, int] | None:
    """Find a column of labels, and another that counts each label's rows, whatever the two are called.

    The counts must repeat from label to label, which a trend beside a dummy variable does not.
    """
    rows = len(table.lines)
    columns = _label_columns(table, measured, rows // 2) if rows >= _MIN_ROWS else {}
    for column, labels in columns.items():
        for counter, counts in columns.items():
            if "" not in labels and counter != column and counts_within(counts, labels):
                return None if are_parts_of_dates(table, [column, counter]) else (column, counter)
    return None


def describe_long_table(table: RawTable, columns: Sequence[int], time: int) -> str:
    """Say that these `columns` of labels split the rows into series, and which options read them."""
    labels = {table.name(c): label_texts(table.columns[c]) for c in columns}
    listed = " and ".join(
        f"{name} ({abridged_list(list(dict.fromkeys(texts)))})" for name, texts in labels.items()
    )
    unit, doubt = f"--unit {shlex.quote(','.join(labels))}", ""
    if not table.holds_times(time):
        unit += f" --time {shlex.quote(table.name(time))}"
        if table.types[columns[-1]] != "text":
            doubt = f", if {table.name(time)} is the time and not a label"
    where = " ".join(f"--where {shlex.quote(f'{name}={texts[0]}')}" for name, texts in labels.items())
    count = len(set(zip(*labels.values(), strict=True)))
    return (
        f"the rows hold {count:,} series, labelled by {listed}{doubt}; {unit} takes them as independent "
        f"units; {where} reads the first"
    )


def counts_within(texts: Sequence[str], groups: Sequence[Hashable]) -> bool:
    """Whether whole numbers rise down the rows of each group, mostly by the same step."""
    latest: dict[Hashable, int] = {}
    steps: Counter[int] = Counter()
    for text, group in zip(texts, groups, strict=True):
        if not text.isdecimal() or len(text) > 15 or int(text) <= latest.get(group, -1):
            return False
        if group in latest:
            steps[int(text) - latest[group]] += 1
        latest[group] = int(text)
    return bool(steps) and 2 * steps[min(steps)] >= steps.total()


def _label_columns(
    table: RawTable, excluded: Collection[int], most: int | None = None
) -> dict[int, list[str]]:
    """Return the columns of text or whole numbers that vary and repeat, with at `most` so many values."""
    most, columns = most or len(table.lines) - 1, {}
    for column in range(min(table.width + table.has_index, _MAX_COLUMNS)):
        # An empty cell may stand for the label above.
        if column not in excluded and len(set(table.columns[column])) <= most + 1:
            labels = label_texts(table.columns[column])
            is_measured = column_type(labels) == "number" and not all(map(str.isdecimal, set(labels)))
            if 1 < len(set(labels)) <= most and not is_measured:
                columns[column] = labels
    return columns


def _identifying_labels(times: Sequence[Hashable], columns: dict[int, list[str]]) -> dict[int, list[str]]:
    """Return a minimal set of `columns` whose labels identify each row, given its time; or none."""

    def identify(kept: dict[int, list[str]]) -> bool:
        return len(set(zip(times, *kept.values(), strict=True))) == len(times)

    if not identify(columns):
        return {}

    def preference(column: int) -> tuple[bool, bool, int]:
        """Of equivalent columns, text is kept rather than a counter, and a counter than other numbers."""
        return column_type(columns[column]) == "text", counts_within(columns[column], times), -column

    for column in sorted(columns, key=preference):
        if identify(rest := {c: labels for c, labels in columns.items() if c != column}):
            columns = rest
    return columns


def _are_consecutive(groups: Sequence[Hashable]) -> bool:
    return len(set(groups)) == sum(1 for _ in groupby(groups))
