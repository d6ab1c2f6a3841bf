"""The append-only file that a sweep writes its records to, and resumes from.

Records are appended in order, so an interrupted sweep leaves the first k records and at most part of the
next. Each record holds the sweep's fingerprint, so resuming needs no other file.
"""

from __future__ import annotations

import itertools
import os
import sys
import tempfile
import time
import weakref
from collections.abc import Iterator
from pathlib import Path
from typing import IO, Any

from afim.errors import InputError
from afim.files import check_writable
from afim.validation.sweeps.records import STATUSES, Record, RecordFormat

_SYNC_SECONDS = 5.0


class RecordFile:
    """A locked file of `size` records. Without a `path` it is temporary, and deleted with this object."""

    def __init__(self, path: Path | None, formatter: RecordFormat, fingerprint: str) -> None:
        self.path = path
        self.size = 0
        self._formatter = formatter
        self._fingerprint = fingerprint
        self._next_sync = 0.0
        if path is None:
            handle, name = tempfile.mkstemp(prefix="afim-sweep-")
            os.close(handle)
            self._location = Path(name)
            weakref.finalize(self, self._location.unlink, missing_ok=True)
        else:
            check_writable(path)
            self._location = path.absolute()
        try:
            self._file = self._location.open("a+b", buffering=0)
        except OSError as error:
            raise self._write_error(error) from error
        _lock(self._file, path)

    def __reduce__(self) -> tuple[Any, ...]:
        """A pickle holds the records themselves, since the file may be temporary, or on another machine."""
        return _restored, (
            self.path,
            self._formatter,
            self._fingerprint,
            self.size,
            self._location.read_bytes(),
        )

    def resume(self, max_records: int) -> Iterator[Record]:
        """Yield the existing records, then truncate any incomplete last line so that appending can continue.

        A file that this sweep did not write raises InputError and is left unchanged.
        """
        end = 0
        for record, end in self._read_lines():  # noqa: B007
            if record:
                self.size += 1
                yield record
        if self.size > max_records:
            raise InputError(
                f"{self.path}: already holds {self.size:,} records, more than the {max_records:,} asked for"
            )
        self._file.truncate(end)
        if not end:
            self._write(self._formatter.header)

    def records(self) -> Iterator[Record]:
        return (record for record, _ in self._read_lines() if record)

    def append(self, record: Record) -> None:
        self._write(self._formatter.line(record))
        self.size += 1

    def close(self) -> None:
        with self._file:
            if self.path:
                os.fsync(self._file.fileno())

    def _write(self, text: str) -> None:
        data = text.encode()
        try:
            while data:
                data = data[self._file.write(data) :]
            if self.path and time.monotonic() >= self._next_sync:
                os.fsync(self._file.fileno())
                self._next_sync = time.monotonic() + _SYNC_SECONDS
        except OSError as error:
            raise self._write_error(error) from error

    def _write_error(self, error: OSError) -> InputError:
        return InputError(f"{self._location}: cannot be written: {error.strerror or error}")

    def _read_lines(self) -> Iterator[tuple[Record | None, int]]:
        """Yield the record of each complete line (None for the header) and the offset of the line's end."""
        header = self._formatter.header.encode()
        try:
            stream = self._location.open("rb")
        except OSError as error:
            raise InputError(f"{self._location}: cannot be read: {error.strerror}") from error
        with stream:
            index = 0
            for number in itertools.count(1):
                is_header = bool(header) and number == 1
                expected = (
                    header if is_header else self._formatter.line_prefix(self._fingerprint, index).encode()
                )
                line = stream.read(len(expected))
                # A power cut can leave zeros where the last lines were to be.
                matches = line == expected
                if not matches and not (expected.startswith(line.rstrip(b"\0")) and _rest_is_zeros(stream)):
                    raise self._mismatch_error(number, first=index == 0)
                if matches and not is_header:
                    line += stream.readline()
                if not line.endswith(b"\n"):
                    return
                if is_header:
                    yield None, stream.tell()
                else:
                    yield self._parse_record(line, number), stream.tell()
                    index += 1

    def _parse_record(self, line: bytes, number: int) -> Record:
        try:
            record = self._formatter.parse(line.decode())
        except ValueError as error:
            raise self._mismatch_error(number, first=False) from error
        if record["status"] not in STATUSES:
            raise self._mismatch_error(number, first=False)
        return record

    def _mismatch_error(self, number: int, *, first: bool) -> InputError:
        if first:
            return InputError(
                f"{self.path}: exists, and was not written by this sweep (the models, n, backends, methods, "
                "quantity and format must all be the same); name another file, or remove this one"
            )
        return InputError(
            f"{self.path}, line {number}: not this sweep's next record; "
            "remove the lines from there on, or name another file"
        )


def _restored(
    path: Path | None, formatter: RecordFormat, fingerprint: str, size: int, data: bytes
) -> RecordFile:
    """A closed `RecordFile` that reads from a temporary copy, and leaves the file at `path` alone."""
    copy = RecordFile(None, formatter, fingerprint)
    copy.close()
    copy._location.write_bytes(data)
    copy.path, copy.size = path, size
    return copy


def _rest_is_zeros(stream: IO[bytes]) -> bool:
    return not any(chunk.strip(b"\0") for chunk in iter(lambda: stream.read(2**16), b""))


def _lock(file: IO[bytes], path: Path | None) -> None:
    """Lock the file, since two sweeps would duplicate its records. The lock ends when the process does."""
    if sys.platform == "win32":
        return
    import fcntl

    try:
        fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError as error:
        file.close()
        raise InputError(f"{path}: another sweep is writing to it") from error
    except OSError:  # some network file systems have no locks
        return
