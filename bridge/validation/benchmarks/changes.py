"""The comparison of a benchmark with a saved run: which cells are faster, slower, or no longer correct.

A change of time is beyond the noise if the medians differ by at least a tenth, and the Mann–Whitney test
separates the two sets of times at the 1% level. With too few times to reach that level, at least three on
each side, every time of one run must exceed every time of the other.
"""

from __future__ import annotations

import statistics
from collections.abc import Sequence
from typing import Any

from afim.display import Block, Heading, Table, Text
from afim.errors import InputError
from afim.model.formatting import join_names
from afim.validation.benchmarks.published import BenchmarkCase
from afim.validation.benchmarks.storage import SavedCell, SavedRun, model_key
from afim.validation.benchmarks.timings import Timings
from afim.validation.comparison.result import format_duration

_LEAST_RATIO, _LEVEL, _LEAST_TIMES = 1.1, 0.01, 3
_NOISE, _TOO_FEW = "within the noise", "too few runs to tell"


def require_comparable(earlier: SavedRun, cases: Sequence[BenchmarkCase], quantity: str) -> None:
    """Refuse a saved run that shares nothing with the one about to be measured."""
    if earlier.quantity != quantity:
        raise InputError(
            f"--compare: {earlier.path.stem} timed the quantity {earlier.quantity}, not {quantity}; "
            "--quantity chooses"
        )
    if not any(model_key(case, quantity) in earlier.tables for case in cases):
        names = list(earlier.tables.values())
        edited = [case.name for case in cases if case.name in names]
        cause = f"; {join_names(edited)} {'have' if edited[1:] else 'has'} changed since" if edited else ""
        raise InputError(
            f"--compare: {earlier.path.stem} is a run of other models ({join_names(names)}){cause}"
        )


def classify(before: Sequence[float], after: Sequence[float]) -> str:
    """`faster`, `slower`, or the reason why neither can be said."""
    if min(len(before), len(after)) < _LEAST_TIMES:
        return _TOO_FEW
    from scipy.stats import mannwhitneyu

    old, new = statistics.median(before), statistics.median(after)
    separated = max(before) < min(after) or max(after) < min(before)
    significant = separated or mannwhitneyu(before, after).pvalue <= _LEVEL
    if not significant or max(old, new) < _LEAST_RATIO * min(old, new):
        return _NOISE
    return "faster" if new < old else "slower"


def _earlier_cell(earlier: SavedRun, key: str, row: str, method: str) -> SavedCell | None:
    """The same row's cell, or else that of the only installation of the same backend that the run had."""
    if cell := earlier.cells.get((key, row, method)):
        return cell
    backend = row.partition("@")[0]
    others = [
        cell
        for (other_key, other_row, other_method), cell in earlier.cells.items()
        if (other_key, other_row.partition("@")[0], other_method) == (key, backend, method)
    ]
    return others[0] if len(others) == 1 else None


def comparison(result: Timings, earlier: SavedRun) -> dict[str, Any]:
    """The saved run's description, and an entry for each cell that has a time in either run."""
    cells = []
    for case, cell in result._ordered_cells():
        before = _earlier_cell(earlier, model_key(case, result.quantity), cell.row, cell.run.method)
        if before is None or not (before.times or cell.times):
            continue
        old = statistics.median(before.times) if before.times else None
        if before.times and cell.times:
            change = classify(before.times, cell.times)
        else:
            change = f"was {before.status}" if cell.times else f"now {cell.run.status}"
        cells.append(
            {
                "table": case.name,
                "backend": cell.row,
                "method": cell.run.method,
                "engine": cell.run.engine,
                "earlier_engine": before.engine,
                "seconds": cell.median,
                "earlier_seconds": old,
                "ratio": cell.median / old if cell.median and old else None,
                "change": change,
            }
        )
    absent = [case.name for case in result._cases if model_key(case, result.quantity) not in earlier.tables]
    described = {"path": str(earlier.path), "date": earlier.date, "machine": earlier.machine}
    return described | {"cells": cells, "models_not_in_it": absent}


def change_blocks(result: Timings, keys: dict[str, Any], name: str) -> list[Block]:
    """The report of a `comparison` with the saved run of this name."""
    cells = keys["cells"]
    rows = [
        [
            cell["table"],
            result._labels[cell["backend"]],
            cell["method"],
            *(
                "" if cell[key] is None else format_duration(cell[key])
                for key in ("earlier_seconds", "seconds")
            ),
            f"{cell['ratio']:.2f}" if cell["ratio"] else "",
            cell["change"],
        ]
        for cell in cells
    ]
    blocks: list[Block] = [Heading(f"Compared with {name}, of {keys['date'][:10]}")]
    if rows:
        changed = sum(cell["change"] not in (_NOISE, _TOO_FEW) for cell in cells)
        blocks.append(Text(f"Cells that changed beyond the noise: {changed} of {len(cells)}."))
        blocks.append(
            Table(["model", "engine", "method", "before", "now", "ratio", "change"], rows, "lllrrrl")
        )
    else:
        blocks.append(Text("no engine and method has a time in that run and is also in this one.", "warning"))
    engines = {f"{c['earlier_engine']} → {c['engine']}" for c in cells if c["engine"] != c["earlier_engine"]}
    blocks += [Text(f"Versions changed: {', '.join(sorted(engines))}.", "note")] if engines else []
    if keys["models_not_in_it"]:
        blocks.append(Text(f"That run did not have {join_names(keys['models_not_in_it'])}.", "note"))
    if any(keys["machine"].get(key) != result.machine[key] for key in ("processor", "cores", "system")):
        processor = keys["machine"].get("processor")
        blocks.append(
            Text(
                f"that run was on another machine ({processor}), so the times may not be comparable.",
                "warning",
            )
        )
    return blocks
