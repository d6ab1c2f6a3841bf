"""The check of the determinant and the verdict that a transcript prints after its matrix."""

from __future__ import annotations

import itertools
import re
from collections.abc import Mapping

from afim.algebra import matrices
from afim.algebra.matrices import Matrix
from afim.algebra.rational_functions import Scalar
from afim.engines.saved_output import SavedOutput
from afim.engines.transcript import read_entry
from afim.errors import EngineError, quoted

_NOT_COMPUTED = "too"  # as in "too long for woxi" and "too large to multiply out"
_FORMULA = re.compile(r"[\w+\-*/^().]+")


def verdict_mismatch(saved: SavedOutput, entries: Matrix, symbols: Mapping[str, Scalar]) -> str | None:
    """How the printed determinant or verdict contradicts the printed matrix, or None if neither does.

    Raises `EngineError` if the determinant cannot be read.
    """
    lines = saved.determinant if not "".join(saved.determinant).startswith(_NOT_COMPUTED) else ()
    says_singular = saved.verdict.startswith("not identifiable")
    has_verdict = says_singular or saved.verdict.startswith("identifiable")
    if not lines and not has_verdict:
        return None
    determinant = matrices.determinant(entries)
    if lines and (value := _printed_value(lines, symbols, determinant)) != determinant:
        return (
            f"the determinant is {quoted(value, 100)}, but that of its matrix is {quoted(determinant, 100)}"
        )
    if has_verdict and says_singular != (determinant == 0):
        rank = "singular" if determinant == 0 else "not singular"
        return f"the verdict is {quoted(saved.verdict, 100)}, but its matrix is {rank}"
    return None


def _printed_value(lines: tuple[str, ...], symbols: Mapping[str, Scalar], expected: Scalar) -> Scalar:
    """The value of a formula that may be wrapped over several lines, and be followed by other text."""
    parts = [lines[0], *itertools.takewhile(_FORMULA.fullmatch, lines[1:])]
    values, failure = [], None
    # The last one or two lines may be unrelated words, such as a shell's `exit`.
    for end in range(len(parts), max(len(parts) - 3, 0), -1):
        try:
            values.append(read_entry("".join(parts[:end]), symbols))
        except EngineError as error:
            failure = error
        if expected in values:
            return expected
    if not values:
        raise EngineError(f"the determinant: {failure}")
    return values[0]
