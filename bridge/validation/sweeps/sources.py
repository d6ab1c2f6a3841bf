"""The models of a sweep, as a repeatable sequence of known length that is never held in memory."""

from __future__ import annotations

import hashlib
import io
import itertools
import json
import os
import sys
import tempfile
from collections.abc import Callable, Iterable, Iterator
from contextlib import ExitStack
from pathlib import Path
from typing import Any, NamedTuple, TypeAlias

from afim import limits
from afim.algebra.scalars import format_exact
from afim.errors import InputError
from afim.files import StrPath, decode, label, read_bytes
from afim.model.model import Fitted, Model, require_model
from afim.validation.sweeps.grids import Grid
from afim.validation.sweeps.shapes import Shape

Case: TypeAlias = dict[str, Any]
"""One model to check: a `name` and one of `text` (a model file), `at` (a grid point), `random` (shape, seed
and index) or `error` (why it could not be read).

It is JSON-serialisable, since the worker that builds the model may be on another machine.
"""

_MODEL_SUFFIXES = (".toml", ".json")
_JSON_LINES_SUFFIXES = (".jsonl", ".ndjson")


class CaseSource(NamedTuple):
    """A sequence of cases. `cases(k)` iterates from the k-th; equal `identity` implies equal cases."""

    size: int
    identity: Any
    cases: Callable[[int], Iterator[Case]]


def grid_cases(grid: Grid) -> CaseSource:
    def cases(first: int) -> Iterator[Case]:
        for point in grid.points(first):
            name = ", ".join(f"{name} = {format_exact(value)}" for name, value in point.items())
            yield {"name": name, "at": {name: str(value) for name, value in point.items()}}

    axes = [[axis.name, axis.size, *map(str, (axis.start, axis.step, *axis.listed))] for axis in grid.axes]
    return CaseSource(grid.size, [grid.model.to_dict(), axes], cases)


def random_cases(size: int, shapes: list[Shape], seed: int) -> CaseSource:
    """Return `size` random cases. The identity omits the size, so a finished sweep can be extended."""

    def cases(first: int) -> Iterator[Case]:
        for index in range(first, size):
            shape = shapes[index % len(shapes)]
            yield {"name": shape.family, "random": [shape, seed, index]}

    return CaseSource(size, [shapes, seed], cases)


def model_cases(models: object, stack: ExitStack, output: Path | None) -> CaseSource:
    """Return the cases of models, files and folders, spooled to a temporary file to read each only once."""
    if isinstance(models, str | os.PathLike | dict) or not isinstance(models, Iterable):
        models = [models]
    spool = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    digest, size, names = hashlib.sha256(), 0, []
    for position, item in enumerate(models, 1):
        if isinstance(item, str | os.PathLike):
            names.append(label(item))
        for case in _item_cases(item, position, output):
            # File names are not hashed, so a sweep can be resumed from another working folder.
            digest.update(json.dumps(case.get("text")).encode())
            spool.write(json.dumps(case).encode() + b"\n")
            size += 1
    if not size:
        hint = f" in {', '.join(names[:3])}; a folder is searched for .toml and .json files" if names else ""
        raise InputError(f"there are no models{hint}")

    def cases(first: int) -> Iterator[Case]:
        spool.seek(0)
        return map(json.loads, itertools.islice(spool, first, None))

    return CaseSource(size, digest.hexdigest(), cases)


def _item_cases(item: object, position: int, output: Path | None) -> Iterator[Case]:
    if isinstance(item, Model | Fitted):
        yield {"name": f"model {position}", "text": json.dumps(require_model(item).to_dict())}
        return
    if not isinstance(item, str | os.PathLike):
        raise InputError(
            f"models, item {position}: expected an afim.Model or a path, not {type(item).__name__}"
        )
    path = Path(item)
    try:
        if item == "-":
            yield from _json_lines_cases(sys.stdin.buffer, label(item))
        elif path.is_dir():
            for name in sorted(entry.name for entry in os.scandir(path) if not entry.is_dir()):
                wanted = name.lower().endswith(_MODEL_SUFFIXES) and not name.startswith(".")
                if wanted and (path / name).resolve() != output:
                    yield _file_case(path / name)
        elif path.suffix.lower() in _JSON_LINES_SUFFIXES or path.is_fifo():
            with path.open("rb") as stream:
                yield from _json_lines_cases(stream, label(item))
        else:
            path.stat()
            yield _file_case(item)
    except OSError as error:
        raise InputError(f"{label(item)}: cannot be read: {error.strerror or error}") from error


def _file_case(path: StrPath) -> Case:
    name = label(path)
    try:
        return {"name": name, "text": decode(read_bytes(path, limits.FILE_BYTES), name)}
    except InputError as error:
        return {"name": name, "error": str(error).removeprefix(f"{name}: ")}


def _json_lines_cases(stream: Any, name: str) -> Iterator[Case]:
    head = stream.peek(4) if hasattr(stream, "peek") else b""
    text = io.TextIOWrapper(stream, json.detect_encoding(head), errors="replace")
    try:
        for number, line in enumerate(iter(lambda: text.readline(limits.FILE_BYTES + 1), ""), 1):
            case = {"name": f"{name}, line {number}"}
            if len(line) > limits.FILE_BYTES:
                rest = line
                while rest and not rest.endswith("\n"):
                    rest = text.readline(limits.FILE_BYTES)
                yield case | {"error": f"larger than the limit of {limits.FILE_BYTES // 2**20} MiB"}
            elif line.startswith('{"sweep":'):
                yield case | _recorded_model(line)
            elif line.lstrip().startswith("{"):
                yield case | {"text": line}
            elif line.lstrip().startswith("[") and number == 1:
                yield from _json_array_cases(line + text.read(limits.FILE_BYTES), name)
            elif line.strip() and not line.lstrip().startswith(("#", "//", "```")):
                yield case | {"error": "expected one model as a JSON object on each line"}
    finally:
        text.detach()


def _json_array_cases(text: str, name: str) -> Iterator[Case]:
    """The models of a JSON array. Decimals stay text, so that they keep all their digits."""
    try:
        models = json.loads(text, parse_float=str)
    except (ValueError, RecursionError) as error:
        yield {"name": name, "error": f"not a valid JSON array, nor one model on each line: {error}"}
        return
    for number, model in enumerate(models, 1):
        yield {"name": f"{name}, item {number}", "text": json.dumps(model)}


def _recorded_model(line: str) -> Case:
    """The model in a line of an earlier sweep's output."""
    try:
        definition = json.loads(line).get("definition")
    except (ValueError, RecursionError) as error:
        return {"error": f"not valid JSON: {error}"}
    if not definition:
        return {"error": "is a sweep's record without its model; `sweep --matrices` keeps each model"}
    return {"text": json.dumps(definition)}
