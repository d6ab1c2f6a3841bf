"""Read text files in the common encodings; write files atomically, and lose none that afim did not write."""

from __future__ import annotations

import contextlib
import os
import re
import sys
import warnings
import zlib
from itertools import count
from pathlib import Path

from afim.errors import AfimWarning, InputError

StrPath = str | os.PathLike[str]

# In order of preference, where a file is valid in several.
_ENCODINGS = {"ascii": 0, "utf_8": 0, "cp1252": 1, "latin_1": 2}
_ENCODINGS |= dict.fromkeys(("utf_16", "utf_32", "utf_16_le", "utf_16_be"), 3)

MODEL, PAGE, PICTURE, DATA, TEXT = "a model", "a web page", "a picture", "a table of data", "text"
"""The kinds of file that afim writes, as messages call them. `TEXT` is any script, report or transcript."""
_HEAD_BYTES = 2**18  # how much of a file is read to determine its kind
_MARK_RANGE = 10**8  # nanoseconds
_SIGNATURES = {
    (b"\x89PNG", b"%PDF", b"\xff\xd8\xff"): PICTURE,
    (b"PK\x03\x04", b"\xd0\xcf\x11\xe0"): "a workbook or an archive",
}
_SUFFIXES = {".toml": MODEL, ".html": PAGE, ".htm": PAGE, ".csv": DATA, ".tsv": DATA, ".dat": DATA}
_MODEL_KEYS = frozenset({"kind", "ar", "ma", "seasonal", "covariance", "equations"})


def label(path: StrPath) -> str:
    """The name of a file in messages."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"expected the path of a file, not {type(path).__name__}")
    return "standard input" if path == "-" else os.fspath(path)


def read_bytes(path: StrPath, limit: int) -> bytes:
    """Read a file, or standard input for `-`, stopping as soon as it passes `limit` bytes."""
    name = label(path)
    try:
        if path == "-":
            data = sys.stdin.buffer.read(limit + 1)
        else:
            with Path(path).open("rb") as stream:
                data = stream.read(limit + 1)
    except OSError as error:
        raise InputError(f"{name}: cannot be read: {error.strerror or error}") from error
    if len(data) > limit:
        raise InputError(f"{name}: larger than the limit of {limit // 2**20} MiB")
    return data


def decode(data: bytes, name: str) -> str:
    """Decode UTF-8, UTF-16, UTF-32 or Windows-1252, and end lines with LF.

    Digits and punctuation are the same in every Windows code page, so reading another one as Windows-1252
    can misspell a name but never change a number.
    """
    from charset_normalizer import from_bytes

    # The library's own ranking is made for prose, and misjudges short formulas. Of two byte orders, the
    # right one gives the shorter UTF-8.
    matches = from_bytes(data, cp_isolation=list(_ENCODINGS), threshold=2.5, preemptive_behaviour=False)
    best = min(matches, key=lambda match: (_ENCODINGS[match.encoding], len(match.output())), default=None)
    if best is None or "\0" in (text := str(best)):
        raise InputError(f"{name}: not a text file")
    return text.replace("\r\n", "\n").replace("\r", "\n").lstrip("\ufeff").rstrip("\x1a")


def check_writable(path: StrPath) -> None:
    """Refuse an output path that cannot be written. Call it before the computation that fills the file."""
    if path == "-":
        return
    target = Path(path)
    try:
        with contextlib.suppress(FileNotFoundError, NotADirectoryError):
            target.stat()
    except OSError as error:  # such as a name that is too long, or a folder that may not be entered
        raise _unwritable(path, error) from error
    if target.is_dir() or os.fspath(path).endswith(("/", os.sep)):
        raise InputError(f"{label(path)}: cannot be written: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{label(path)}: cannot be written: there is no folder {target.parent}")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"{label(path)}: cannot be written: permission denied")


def _unwritable(path: StrPath, error: OSError) -> InputError:
    return InputError(f"{label(path)}: cannot be written: {error.strerror or error}")


def is_stream(path: StrPath) -> bool:
    """Whether the path names an open file descriptor, such as /dev/stdout, even one redirected to a file."""
    return re.fullmatch(r"/dev/(stdout|stderr|fd/\d+)", os.fspath(path)) is not None


def check_replaceable(path: StrPath, kind: str) -> None:
    """Refuse to overwrite a file with one of a different `kind`, such as a data table with a model."""
    target = Path(path)
    try:
        if path == "-" or is_stream(path) or not target.is_file():
            return
        with target.open("rb") as stream:
            head = stream.read(_HEAD_BYTES)
    except OSError:
        return  # either the write will fail too, or the file is meant to be write-only
    existing_kind = _kind_of(head)
    if existing_kind == TEXT:  # a damaged model is still a model
        existing_kind = _SUFFIXES.get(target.suffix.lower(), TEXT)
    if head.strip() and existing_kind != kind:
        raise InputError(
            f"{label(path)}: holds {existing_kind}, and this would overwrite it with {kind}; "
            "give another name, or delete the file first"
        )


def _kind_of(head: bytes) -> str:
    for signatures, kind in _SIGNATURES.items():
        if head.startswith(signatures):
            return kind
    try:
        text = decode(head, "").strip()
    except InputError:
        return "something other than text"
    if text.startswith("<") and (tag := re.search(r"<(?:!doctype )?(html|svg)\b", text[:2000].lower())):
        return PAGE if tag[1] == "html" else PICTURE
    if _MODEL_KEYS & _top_level_keys(text, whole=len(head) < _HEAD_BYTES):
        return MODEL
    lines = [line for line in text.split("\n") if line.strip() and not line.startswith("#")][-200:]
    return DATA if 2 * sum(map(_is_data_row, lines)) > len(lines) and not text.startswith("{") else TEXT


def _top_level_keys(text: str, *, whole: bool) -> set[str]:
    """The top-level keys of JSON or TOML text. Unless the text is `whole`, only the first few are found."""
    opening = re.match(r"""(?:#.*\n|\s)*+(?:\[|\{\s*)?["']?(\w+)["']?\s*[=:.\]]""", text)
    if not opening:
        return set()
    if not whole:
        return set(re.findall(r'(\w+)"?\s*[=:]', text[opening.start(1) :][:200]))
    import json
    import tomllib

    try:
        return set(json.loads(text) if text.startswith("{") else tomllib.loads(text))
    except (ValueError, RecursionError):
        return set()


def _is_data_row(line: str) -> bool:
    """Whether a line is mostly numbers and dates, and has no `=`, `[` or `{`."""
    fields = re.findall(r'[^\s,;|"]+', line[:500])
    numbers = sum(bool(re.fullmatch(r"[-+−]?\.?\d[-+\d.:/eEDTQM]*", field)) for field in fields)
    return 2 * numbers >= len(fields) > 0 and not re.search(r"[=\[{]", line)


def check_folder(path: StrPath) -> Path:
    """Refuse a path that cannot be made a folder, without making it."""
    absolute = Path(path).absolute()
    nearest = next(folder for folder in (absolute, *absolute.parents) if folder.exists())
    if not nearest.is_dir():
        raise InputError(f"{path}: cannot be made a folder: {nearest} is a file")
    return Path(path)


def make_folder(path: StrPath) -> Path:
    try:
        Path(path).mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from error
    return Path(path)


def write_atomically(path: StrPath, content: str | bytes, *, always_back_up: bool = False) -> None:
    """Replace a file in one step, so that a failure leaves the old one intact. `-` is standard output.

    A model, a web page or a picture is recognised by its content, and may replace only a file of the same
    kind. A replaced file that afim did not write, or that was edited since, is kept as a backup. So is any
    other with `always_back_up`, which is for results that cannot be computed again.
    """
    if path == "-" and isinstance(content, str):
        sys.stdout.write(content)
        return
    data = content.encode() if isinstance(content, str) else content
    target = Path(path)
    if os.path.lexists(target) and (kind := _kind_of(data[:_HEAD_BYTES])) in (MODEL, PAGE, PICTURE):
        check_replaceable(path, kind)
    try:
        if is_stream(path) or (target.exists() and not target.is_file()):  # these must not be replaced
            with target.open("ab") as stream:
                stream.write(data)
            return
        target = Path(os.path.realpath(target))
        temporary = target.with_name(f".afim-{os.urandom(6).hex()}.tmp")
        try:
            with temporary.open("xb") as stream:
                stream.write(data)
                stream.flush()
                os.fsync(stream.fileno())
            _mark_as_written(temporary, data)
            backup = None
            if target.exists():
                temporary.chmod(target.stat().st_mode)
                backup = _back_up(target, data, always=always_back_up)
            temporary.replace(target)
        finally:
            temporary.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritable(path, error) from error
    if backup:
        reason = "held earlier results" if always_back_up else "had been written or changed outside afim"
        warnings.warn(f"{label(path)} {reason}, and is kept as {backup.name}.", AfimWarning, stacklevel=2)


def _mark_as_written(path: Path, data: bytes) -> None:
    """Put a checksum of the data in the last digits of the modification time, moving it back by under 0.1 s.

    Unlike a comment, this suits every format, and any edit destroys it; unlike a list of written files, it
    needs no state elsewhere. Without it, each repeated command would leave another backup. A file system with
    coarser times loses the mark, which only causes a needless backup.
    """
    with contextlib.suppress(OSError):
        status = path.stat()
        marked = status.st_mtime_ns - (status.st_mtime_ns - _mark(data)) % _MARK_RANGE
        os.utime(path, ns=(status.st_atime_ns, marked))


def _mark(data: bytes) -> int:
    return 100 * zlib.crc32(data) % _MARK_RANGE  # NTFS keeps times in units of 100 ns


def _back_up(path: Path, replacement: bytes, *, always: bool) -> Path | None:
    """Copy a file to a free name, `.bak`, `.bak2` and so on, unless replacing it loses nobody's work."""
    import shutil

    data = path.read_bytes()
    is_from_afim = path.stat().st_mtime_ns % _MARK_RANGE == _mark(data)
    if not data.strip() or data == replacement or (is_from_afim and not always):
        return None
    names = (path.with_name(f"{path.name}.bak{number if number > 1 else ''}") for number in count(1))
    backup = next(name for name in names if not os.path.lexists(name))
    with backup.open("xb") as stream:
        shutil.copymode(path, backup)
        stream.write(data)
        stream.flush()
        os.fsync(stream.fileno())
    return backup
