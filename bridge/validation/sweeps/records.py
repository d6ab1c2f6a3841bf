"""Write and parse a sweep's records as lines of JSON or CSV.

In both formats a line starts with the sweep's fingerprint and the model's index.
"""

from __future__ import annotations

import csv
import json
import math
from collections.abc import Sequence
from typing import Any, TypeAlias

from afim.algebra.scalars import to_rational
from afim.display.cells import csv_cell, csv_text
from afim.validation.sweeps.designs import axis_text, figures, is_pattern
from afim.validation.sweeps.driver import RUN_KEYS
from afim.validation.sweeps.sources import Case

Record: TypeAlias = dict[str, Any]

STATUSES = ("ok", "outside", "invalid", "timeout", "error", "differ")
_KEYS = (
    "sweep",
    "index",
    "name",
    "at",
    "status",
    "model",
    "identifiable",
    "rank",
    "parameters",
    "n",
    "standard_errors",
    "smallest_eigenvalue",
    "singular_when",
    "agree",
    "runs",
    "reason",
    "saved",
    "definition",
)
MATRIX_KEYS = ("information", "coefficients", "condition_number", "root_distance", "against")
"""The further keys of a sweep that keeps the exact matrices."""
DESIGN_KEYS = ("units", "rows", "pattern", "values", "tests", "power", "derived")
"""The further keys of a sweep that compares designs."""
_TEXT_KEYS = ("pattern", "sweep", "name", "status", "model", "reason", "saved", "engine")


def new_record(
    fingerprint: str, index: int, case: Case, fields: dict[str, Any], extra: Sequence[str] = ()
) -> Record:
    """Build a record that has every key, with None where a key does not apply."""
    values = case | fields | {"sweep": fingerprint, "index": index}
    return {key: _json_safe(values.get(key)) for key in (*_KEYS, *extra)}


def _json_safe(value: Any) -> Any:
    """Replace non-finite floats, which JSON lacks, by None, and undecodable bytes of file names by `?`."""
    if isinstance(value, str):
        return value.encode(errors="replace").decode()
    if isinstance(value, list):
        return [_json_safe(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


class JsonLines:
    header = ""

    def line_prefix(self, fingerprint: str, index: int) -> str:
        return json.dumps({"sweep": fingerprint, "index": index})[:-1] + ","

    def line(self, record: Record) -> str:
        return json.dumps(record) + "\n"

    def parse(self, line: str) -> Record:
        record: Record = json.loads(line)
        if tuple(record) not in (_KEYS + a + b for a in ((), MATRIX_KEYS) for b in ((), DESIGN_KEYS)):
            raise ValueError("not the keys of a record")
        return record


class Csv:
    """The CSV format. Each grid axis, each standard error on a grid, and each run has its own columns."""

    def __init__(
        self,
        axes: Sequence[str],
        parameters: Sequence[str],
        runs: Sequence[tuple[str, str]],
        extra: Sequence[str],
    ) -> None:
        self._axes, self._parameters, self._runs = axes, parameters, runs
        self._keys = (*_KEYS, *extra)
        expanded = {
            "at": [f"at.{name}" for name in axes],
            "runs": [f"{backend}.{method}.{key}" for backend, method in runs for key in RUN_KEYS[2:]],
        }
        if parameters:
            expanded["standard_errors"] = [f"se.{name}" for name in parameters]
        self._columns = [column for key in self._keys for column in expanded.get(key, [key])]
        self.header = csv_text([self._columns])

    def line_prefix(self, fingerprint: str, index: int) -> str:
        return f"{fingerprint},{index},"

    def line(self, record: Record) -> str:
        cells = record | {f"at.{name}": axis_text(name, record["at"][name]) for name in self._axes}
        cells.update(
            zip((f"se.{p}" for p in self._parameters), record["standard_errors"] or (), strict=False)
        )
        for run in record["runs"] or ():
            cells |= {f"{run['backend']}.{run['method']}.{key}": value for key, value in run.items()}
        return csv_text([[_format_cell(cells.get(column)) for column in self._columns]])

    def parse(self, line: str) -> Record:
        # A cell can exceed the csv module's limit. That limit is global, so it is never lowered.
        csv.field_size_limit(max(csv.field_size_limit(), len(line)))
        try:
            cells = dict(zip(self._columns, next(csv.reader([line])), strict=True))
        except csv.Error as error:
            raise ValueError(str(error)) from error
        record = {key: _parse_cell(key, cells.get(key, "")) for key in self._keys}
        record["at"] = {name: _axis_value(name, cells[f"at.{name}"]) for name in self._axes} or None
        if any(errors := [cells[f"se.{name}"] for name in self._parameters]):
            record["standard_errors"] = [_parse_cell("se", error) for error in errors]
        runs = [
            {"backend": backend, "method": method}
            | {key: _parse_cell(key, cells[f"{backend}.{method}.{key}"]) for key in RUN_KEYS[2:]}
            for backend, method in self._runs
        ]
        record["runs"] = [run for run in runs if run["status"]] or None
        return record


class DesignCsv(Csv):
    """Each of the `names` also has a column for its standard error, and one for its power."""

    def __init__(
        self, axes: Sequence[str], names: Sequence[str], runs: Sequence[tuple[str, str]], extra: Sequence[str]
    ) -> None:
        super().__init__(axes, (), runs, extra)
        self._columns += [f"{key}.{name}" for name in names for key in ("se", "power")]
        self.header = csv_text([self._columns])

    def line(self, record: Record) -> str:
        cells = dict(record)
        for name, (error, power) in figures(record).items():
            cells |= {f"se.{name}": error, f"power.{name}": power}
        return super().line(cells)


RecordFormat: TypeAlias = JsonLines | Csv


def _axis_value(axis: str, cell: str) -> str:
    return cell if is_pattern(axis) else str(to_rational(cell, axis))


def _format_cell(value: Any) -> str | None:
    if isinstance(value, str):
        return " ".join(value.splitlines())
    return None if value is None else json.dumps(value)


def _parse_cell(key: str, cell: str) -> Any:
    if not cell:
        return None
    if key not in _TEXT_KEYS:
        return json.loads(cell)
    # Remove the apostrophe that `csv_cell` puts before text that a spreadsheet would evaluate.
    return cell[1:] if cell[0] == "'" and csv_cell(cell[1:]) == cell else cell
