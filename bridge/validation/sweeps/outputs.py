"""Choose the format and destination of a sweep's records, and save the files of its disagreements."""

from __future__ import annotations

import os
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import TextIO

from afim.errors import InputError, quoted, unknown_name_message
from afim.files import StrPath, check_folder, check_writable, make_folder, write_atomically
from afim.validation.sweeps.designs import Designs
from afim.validation.sweeps.grids import Grid
from afim.validation.sweeps.plans import Plan
from afim.validation.sweeps.records import DESIGN_KEYS, MATRIX_KEYS, Csv, DesignCsv, JsonLines, RecordFormat

_MAX_NAMES = 200  # that have columns of their own


@contextmanager
def translate_write_errors() -> Iterator[None]:
    try:
        yield
    except BrokenPipeError:  # the reader closed the pipe, which is not an input error
        raise
    except OSError as error:
        raise InputError(f"the sweep's output cannot be written: {error.strerror or error}") from error


def extra_keys(plan: Plan, designs: Designs | None) -> tuple[str, ...]:
    return (*(MATRIX_KEYS if plan.matrices else ()), *(DESIGN_KEYS if designs else ()))


def record_format(
    output: object, format: str | None, grid: Grid | None, designs: Designs | None, plan: Plan
) -> RecordFormat:
    if format is None:
        is_csv = isinstance(output, str | os.PathLike) and Path(output).suffix.lower() == ".csv"
        format = "csv" if is_csv else "jsonl"
    if format not in ("jsonl", "csv"):
        raise InputError(unknown_name_message("format", format, ("jsonl", "csv")))
    if format == "jsonl":
        return JsonLines()
    extra = extra_keys(plan, designs)
    if designs:
        return DesignCsv(list(designs.axes), designs.names[:_MAX_NAMES], plan.runs, extra)
    if grid is None:
        return Csv((), (), plan.runs, extra)
    return Csv([axis.name for axis in grid.axes], grid.model.parameters, plan.runs, extra)


def open_destination(output: StrPath | TextIO | None, stack: ExitStack) -> tuple[Path | None, TextIO | None]:
    """Return (path, None) for a resumable file, (None, stream) for a stream, or (None, None)."""
    if not isinstance(output, str | os.PathLike):
        if output is not None and not hasattr(output, "write"):
            raise InputError(f"output: expected a path or a text stream, not {quoted(output)}")
        return None, output
    check_writable(output)
    path = Path(output)
    if path.exists() and not path.is_file():  # a device or a pipe
        return None, stack.enter_context(path.open("w", encoding="utf-8"))
    return path, None


def disagreement_folder(keep: StrPath | None, output: Path | None) -> Path | None:
    """Return the folder for disagreements. It is validated now, but created only when needed."""
    if keep is None:
        return output.with_name(f"{output.stem}-disagreements") if output else None
    return check_folder(keep)


def save_files(folder: Path, files: Mapping[str, str]) -> str:
    make_folder(folder)
    for name, text in files.items():
        write_atomically(folder / Path(name).name, text)
    return str(folder)
