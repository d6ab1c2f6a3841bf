"""Parsing of a script's output, by a strict grammar. Nothing in it is evaluated as code.

    AFIM BEGIN <rows> <columns>
    [<entry>, <entry>, …]            one line for each row
    AFIM END <seconds>

or `AFIM UNSUPPORTED <reason>`. An entry is a rational expression in integers and the model's
symbols; only a floating-point method may print decimals. Other lines may stand before and after,
among them `AFIM NOTE <remark>`, which reports repeat.
"""

from __future__ import annotations

import re
from collections.abc import Mapping

from flint import fmpq

from afim.algebra import formulas
from afim.algebra.evaluation import evaluate
from afim.algebra.rational_functions import Scalar
from afim.codegen.quantities.base import Quantity, Shape
from afim.errors import EngineError, InputError, UnsupportedError, quoted
from afim.model.form import Form

_BEGIN = re.compile(r"AFIM BEGIN ([0-9]{1,9}) ([0-9]{1,9})")
_END = re.compile(r"AFIM END ([0-9]{1,12}(?:\.[0-9]*)?(?:[eE][+-]?[0-9]{1,2})?)")
_UNSUPPORTED = "AFIM UNSUPPORTED "
_NOTE = re.compile(r"^AFIM NOTE (.{1,300}?)\s*$", re.MULTILINE)
_FRACTION = re.compile(r"-?[0-9]++(?:/[1-9][0-9]*+)?")
_DECIMAL = re.compile(r"\.|(?<!\w)[0-9]++[eE]")
_HUGE_EXPONENT = re.compile(r"[0-9.][eE][+-]?[0-9]{5}")
_MAX_POWER = 10_000


def engine_message(output: str, error_marks: str | None = None) -> str:
    """The lines around the first error mark, or else the last lines, on one line."""
    lines = [
        line.strip() for line in output.splitlines() if line.strip() and not line.startswith(("AFIM ", "["))
    ]
    marked = next((i for i, line in enumerate(lines) if error_marks and re.search(error_marks, line)), None)
    chosen = lines[-3:] if marked is None else lines[max(0, marked - 3) : marked + 2]
    return " | ".join(line if len(line) <= 200 else line[:200] + "…" for line in chosen)


def read_notes(output: str) -> tuple[str, ...]:
    """The distinct remarks that a script printed on how it reached its result."""
    return tuple(dict.fromkeys(_NOTE.findall(output)))


def read_result(
    output: str, form: Form, quantity: Quantity, *, exact: bool, error_marks: str | None = None
) -> tuple[list[list[Scalar]], float]:
    """The value of a quantity that a script printed, in canonical form, and the seconds spent on it."""
    shape, symbols = quantity.shape(form), quantity.printed_symbols(form)
    rows, seconds = read_transcript(output, shape, symbols, exact=exact, error_marks=error_marks)
    return quantity.normalise(form, rows), seconds


def read_transcript(
    output: str,
    shape: Shape,
    symbols: Mapping[str, Scalar],
    *,
    exact: bool = True,
    error_marks: str | None = None,
) -> tuple[list[list[Scalar]], float]:
    """The printed matrix, and the seconds spent on it. Malformed output raises `EngineError`."""
    lines = [line.strip() for line in output.splitlines() if line.strip()]
    for line in lines:
        if line.startswith(_UNSUPPORTED):
            raise UnsupportedError(line.removeprefix(_UNSUPPORTED)[:500])
    if error_marks and any(re.search(error_marks, line) for line in lines):
        raise EngineError(engine_message(output, error_marks))

    def parse_error(problem: str) -> EngineError:
        message = engine_message(output)
        return EngineError(f"{problem}; the engine said: {message}" if message else problem)

    begins = [(i, match) for i, line in enumerate(lines) if (match := _BEGIN.fullmatch(line))]
    ends = [(i, match) for i, line in enumerate(lines) if (match := _END.fullmatch(line))]
    if not begins:
        raise parse_error("the output holds no result")
    if not ends:
        raise parse_error("the result has no end mark")
    if len(begins) > 1 or len(ends) > 1:
        raise parse_error("the output holds more than one result")
    (first, begin), (last, end) = begins[0], ends[0]
    rows = lines[first + 1 : last]
    for row in rows:
        if row[0] + row[-1] != "[]":
            raise EngineError(f"a line of the result is not a row: {quoted(row, 200)}")
    texts = [[entry.strip() for entry in row[1:-1].split(",")] for row in rows]
    announced = (int(begin[1]), int(begin[2]))
    shape = (shape[0] or max(announced[0], 1), shape[1])
    if announced != shape or len(texts) != shape[0] or any(len(row) != shape[1] for row in texts):
        widths = "/".join(str(width) for width in sorted({len(row) for row in texts})) or "0"
        raise parse_error(
            f"expected a {shape[0]} × {shape[1]} result; {announced[0]} × {announced[1]} was announced "
            f"and {len(texts)} × {widths} printed"
        )
    # A symmetric matrix prints most entries twice, and a long one is slow to parse.
    distinct = dict.fromkeys(text for row in texts for text in row)
    values = {text: read_entry(text, symbols, exact=exact) for text in distinct}
    return [[values[text] for text in row] for row in texts], float(end[1])


def has_decimals(text: str) -> bool:
    return _DECIMAL.search(text) is not None


def _highest_power(formula: formulas.Formula) -> int:
    if not isinstance(formula, formulas.Operation):
        return 1
    return max(abs(formula.exponent), 1) * max(map(_highest_power, formula.operands))


def read_entry(text: str, symbols: Mapping[str, Scalar], *, exact: bool = True) -> Scalar:
    if _FRACTION.fullmatch(text):
        return fmpq(text)
    try:
        if exact and has_decimals(text):
            raise InputError("an exact method printed a floating-point number")
        # A few characters could otherwise stand for a number that fills the memory.
        if (
            _HUGE_EXPONENT.search(text)
            or _highest_power(formula := formulas.parse(text, bounded=False)) > _MAX_POWER
        ):
            raise InputError("it has too high a power")
        for name in formulas.names(formula):
            if name not in symbols:
                raise InputError(f"{quoted(name)} is not one of the model's symbols")
        return evaluate(formula, symbols, bounded=False)
    except InputError as error:
        raise EngineError(f"cannot read the entry {quoted(text, 120)}: {error}") from error
