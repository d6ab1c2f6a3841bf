"""Saved benchmark runs, in the JSON layout and the folders of pytest-benchmark, so that its tools read them.

A run is `STORAGE/PLATFORM/NUMBER_NAME.json`. The numbers rise, so no saved run is ever replaced. What that
layout has no place for, such as the models and the cells without a time, is under the key `afim`.
"""

from __future__ import annotations

import json
import math
import os
import platform
import re
import statistics
from collections.abc import Sequence
from pathlib import Path
from typing import Any, NamedTuple

from afim import __version__
from afim.codegen.quantities import get_quantity
from afim.errors import InputError, quoted
from afim.files import StrPath, decode, label, read_bytes
from afim.model.formatting import join_names
from afim.model.model import form_of
from afim.validation.benchmarks.cells import TimingCell
from afim.validation.benchmarks.published import BenchmarkCase
from afim.validation.benchmarks.timings import Timings

DEFAULT_STORAGE = ".benchmarks"
_MAX_BYTES = 64 * 2**20
_NUMBERED = re.compile(r"(\d{4,})_(.*)\.json")


class SavedCell(NamedTuple):
    """What an earlier run found for one method on one engine."""

    status: str
    engine: str | None
    times: tuple[float, ...]


class SavedRun(NamedTuple):
    """`tables` gives each model's name by its `model_key`. `cells` are by (that key, row, method)."""

    path: Path
    date: str
    machine: dict[str, Any]
    quantity: str
    tables: dict[str, str]
    cells: dict[tuple[str, str, str], SavedCell]


def model_key(case: BenchmarkCase, quantity: str) -> str:
    """A key that is equal for two models if their scripts do the same computation."""
    form = form_of(case.model)
    return " ".join([get_quantity(quantity).fingerprint(form), *map(str, form.values), str(form.covariance)])


def check_name(name: str) -> str:
    if not re.fullmatch(r"\w[\w.+-]{0,99}", str(name)):
        raise InputError(
            f"--save: a name has only letters, digits and . _ + -, so it cannot be {quoted(name)}"
        )
    return str(name)


def _platform_folder(storage: StrPath) -> Path:
    python = f"{platform.python_implementation()}-{'.'.join(platform.python_version_tuple()[:2])}"
    return Path(storage, f"{platform.system()}-{python}-{platform.architecture()[0]}")


def prepare_storage(storage: StrPath) -> Path:
    """Create this platform's folder, so that a failure comes before the measurements and not after."""
    folder = _platform_folder(storage)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{label(storage)}: runs cannot be saved there: {error.strerror or error}"
        ) from error
    return folder


def _numbered_files(folder: Path, pattern: str) -> list[tuple[int, str, Path]]:
    """The saved runs in a folder as (number, name, path), oldest first."""
    matches = ((_NUMBERED.fullmatch(path.name), path) for path in folder.glob(pattern))
    return sorted((int(match[1]), match[2], path) for match, path in matches if match)


def save_run(result: Timings, name: str, storage: StrPath) -> Path:
    folder, name = prepare_storage(storage), check_name(name)
    text = json.dumps(_document(result), indent=1)
    draft = folder / f".afim-{os.urandom(6).hex()}.tmp"
    try:
        draft.write_text(text + "\n", encoding="utf-8")
        while True:
            number = 1 + max((number for number, _, _ in _numbered_files(folder, "*.json")), default=0)
            path = folder / f"{number:04}_{name}.json"
            try:
                path.touch(exist_ok=False)  # another process may be saving at the same moment
            except FileExistsError:
                continue
            return draft.replace(path)
    except OSError as error:
        raise InputError(f"{folder}: the run cannot be saved: {error.strerror or error}") from error
    finally:
        draft.unlink(missing_ok=True)


def _document(result: Timings) -> dict[str, Any]:
    machine, cells = result.machine, list(result._ordered_cells())
    return {
        "machine_info": {
            "node": platform.node(),
            "processor": platform.processor(),
            "machine": platform.machine(),
            "python_implementation": platform.python_implementation(),
            "python_version": platform.python_version(),
            "release": platform.release(),
            "system": platform.system(),
            "cpu": {"brand_raw": machine["processor"], "count": machine["cores"]},
        },
        "commit_info": {"id": "unversioned", "dirty": False, "project": "afim", "branch": "(unknown)"},
        "benchmarks": [_benchmark(result, case, cell) for case, cell in cells if cell.median],
        "datetime": result.date,
        "version": __version__,
        "afim": {
            "format_version": 1,
            "complete": result.complete,
            "quantity": result.quantity,
            "machine": machine,
            "models": [
                {
                    "table": case.name,
                    "key": model_key(case, result.quantity),
                    "definition": case.model.to_dict(),
                }
                for case in result._cases
            ],
            "cells": [{"table": case.name, "row": cell.row} | cell.to_dict() for case, cell in cells],
        },
    }


def _benchmark(result: Timings, case: BenchmarkCase, cell: TimingCell) -> dict[str, Any]:
    parameter = f"{case.name}-{cell.row}-{cell.run.method}"
    return {
        "group": case.name,
        "name": f"{result.quantity}[{parameter}]",
        "fullname": f"afim::{result.quantity}[{parameter}]",
        "params": {"model": case.name, "backend": cell.row, "method": cell.run.method},
        "param": parameter,
        "extra_info": {"engine": cell.run.engine, "status": cell.run.status},
        "options": {"timer": "the engine's own clock", "warmup": not cell.run.imported},
        "stats": _statistics(cell.times) | {"iterations": cell.iterations},
    }


def _statistics(times: Sequence[float]) -> dict[str, Any]:
    """The keys of pytest-benchmark's `stats`. Outliers lie beyond a standard deviation, or Tukey's fences."""
    mean = statistics.fmean(times)
    deviation = statistics.stdev(times) if times[1:] else 0.0
    q1, median, q3 = statistics.quantiles(times, method="inclusive") if times[1:] else [times[0]] * 3
    inside = [seconds for seconds in times if q1 - 1.5 * (q3 - q1) <= seconds <= q3 + 1.5 * (q3 - q1)]
    by_deviation, by_fences = (
        sum(abs(seconds - mean) > deviation for seconds in times),
        len(times) - len(inside),
    )
    return {
        "min": min(times),
        "max": max(times),
        "mean": mean,
        "stddev": deviation,
        "rounds": len(times),
        "median": median,
        "iqr": q3 - q1,
        "q1": q1,
        "q3": q3,
        "iqr_outliers": by_fences,
        "stddev_outliers": by_deviation,
        "outliers": f"{by_deviation};{by_fences}",
        "ld15iqr": min(inside),
        "hd15iqr": max(inside),
        "ops": 1 / mean,
        "total": math.fsum(times),
        "data": list(times),
    }


def load_run(name: StrPath, storage: StrPath) -> SavedRun:
    """The run in a file, or the latest saved run that has this name or number."""
    path = Path(name) if Path(str(name)).is_file() else _find_run(str(name), storage)
    try:
        document = json.loads(decode(read_bytes(path, _MAX_BYTES), str(path)))
        saved = document["afim"]
        keys = {model["table"]: model["key"] for model in saved["models"]}
        cells = {
            (keys[cell["table"]], cell["row"], cell["method"]): SavedCell(
                str(cell["status"]), cell["engine"], tuple(map(float, cell["times"]))
            )
            for cell in saved["cells"]
        }
        tables = {key: str(table) for table, key in keys.items()}
        return SavedRun(
            path, str(document["datetime"]), dict(saved["machine"]), saved["quantity"], tables, cells
        )
    except (KeyError, TypeError, ValueError, RecursionError) as error:
        if isinstance(error, InputError):
            raise
        raise InputError(f"{path}: is not a run that `afim bench --save` wrote") from error


def _find_run(name: str, storage: StrPath) -> Path:
    """This platform's runs are preferred to those of other platforms."""
    everywhere = _numbered_files(Path(storage), "*/*.json")
    for runs in (_numbered_files(_platform_folder(storage), "*.json"), everywhere):
        for number, saved_name, path in reversed(runs):
            if name in (saved_name, path.stem) or (name.isdecimal() and int(name) == number):
                return path
    known = join_names([path.stem for _, _, path in everywhere[-8:]]) if everywhere else ""
    hint = f"the latest are {known}" if known else "--save NAME saves one"
    raise InputError(f"--compare: {label(storage)} holds no run called {quoted(name)}; {hint}")
