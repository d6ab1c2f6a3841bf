"""Parsing an engine's output within the run's deadline.

Ordinary output is parsed in this process. Output that may take long is parsed in a worker process, because
one FLINT operation cannot be interrupted in any other way.
"""

from __future__ import annotations

import pickle
import re
from pathlib import Path

from afim.algebra.matrices import Matrix
from afim.codegen.backend import Engine
from afim.codegen.quantities import get_quantity
from afim.engines.drivers import Driver
from afim.engines.process import Worker
from afim.engines.transcript import read_result
from afim.errors import EngineError, EngineTimeoutError
from afim.model.model import Model, form_of

_PARSER = Engine("afim", "FLINT", "afim.engines.parsing:ParserDriver")
_LONG_FORMULAS, _LONG_OUTPUT = 2**18, 2**22
"""The lengths of output, with and without formulas among the entries, that take about 0.3 s to parse."""
_ROW_OF_FRACTIONS = re.compile(r"^\[(?:-?\d++(?:/\d++)?+(?:, ?|\]))++", re.MULTILINE)
_HIGH_POWER_OF_A_SUM = re.compile(r"\)\s*(?:\^|\*\*)[\s(-]*\d\d")


class ParsingTimeoutError(EngineTimeoutError):
    """The engine answered, but the deadline passed while its output was parsed."""


def parse_output(
    output: str, model: Model, quantity: str, *, exact: bool, error_marks: str | None, deadline: float
) -> tuple[Matrix, float]:
    """As `read_result`, but raises `ParsingTimeoutError` at the deadline."""
    if not _may_be_slow(output):
        return _parse(output, model, quantity, exact, error_marks)
    try:
        worker = Worker(_PARSER)
        try:
            request = worker.folder / "request.pickle"
            request.write_bytes(pickle.dumps((output, model.to_dict(), quantity, exact, error_marks)))
            worker.started(deadline)
            worker.run(request, deadline)
            reply: tuple[Matrix, float] | EngineError = pickle.loads(request.read_bytes())
        finally:
            worker.close()
    except EngineTimeoutError as error:
        raise ParsingTimeoutError(f"its output of {len(output):,} characters was not parsed") from error
    except OSError as error:
        raise EngineError(f"the output could not be parsed: {error}") from error
    if isinstance(reply, EngineError):
        raise reply
    return reply


def _may_be_slow(output: str) -> bool:
    if len(output) > _LONG_OUTPUT or _HIGH_POWER_OF_A_SUM.search(output):
        return True
    return len(output) > _LONG_FORMULAS and len(_ROW_OF_FRACTIONS.sub("", output)) > _LONG_FORMULAS


def _parse(
    output: str, model: Model, quantity: str, exact: bool, error_marks: str | None
) -> tuple[Matrix, float]:
    return read_result(output, form_of(model), get_quantity(quantity), exact=exact, error_marks=error_marks)


class ParserDriver(Driver):
    """Replaces a file with a pickled request by the pickled result or error."""

    def start(self) -> str:
        return "afim"

    def run(self, script: Path) -> None:
        output, keys, *settings = pickle.loads(script.read_bytes())
        reply: tuple[Matrix, float] | EngineError
        try:
            reply = _parse(output, Model(keys), *settings)
        except EngineError as error:
            reply = error
        script.write_bytes(pickle.dumps(reply))
