"""How many digits of a floating-point matrix are right.

The error of entry i, j is divided by √(Fᵢᵢ Fⱼⱼ), for the exact matrix F. That does not depend on the units of
the parameters, and does not blame rounding in an entry that is nearly 0.
"""

from __future__ import annotations

import math
from collections.abc import Mapping
from typing import Any

import numpy as np

from afim.algebra.scalars import to_float, to_rational
from afim.api import information
from afim.codegen.quantities import parameter_labels
from afim.display import Block, Text
from afim.errors import InputError, quoted
from afim.model.model import Model
from afim.statespace.arrays import Array
from afim.validation.numerical.causes import likely_cause, scaled_errors
from afim.validation.numerical.reading import read_matrix

DEFAULT_TOLERANCE = 1e-8
MAX_DIGITS = 15
"""The exact matrix is itself rounded to doubles for the comparison."""


def read_tolerance(given: object) -> float:
    tolerance = DEFAULT_TOLERANCE if given is None else to_float(to_rational(given, "--tolerance"))
    if not 1e-15 <= tolerance < 1:
        raise InputError(f"--tolerance: expected a relative error from 1e-15 to below 1, not {quoted(given)}")
    return tolerance


def assess_matrix(model: Model, quantity: str, source: object, tolerance: object) -> dict[str, Any]:
    """`assess` an array or a file against the native engine's matrix."""
    if model.symbols:
        raise InputError(f"--against needs numbers; give a value to {', '.join(model.symbols)} with --set")
    allowed, computed = read_tolerance(tolerance), read_matrix(source, parameter_labels(model, quantity))
    return assess(model, quantity, information(model, quantity=quantity).to_numpy(), computed, allowed)


def assess(model: Model, quantity: str, exact: Array, computed: Array, tolerance: float) -> dict[str, Any]:
    """The keys of `against`: whether the matrices agree, the worst entry, and the likely cause."""
    errors = scaled_errors(computed, exact)
    row, column = np.unravel_index(errors.argmax(), errors.shape)
    error = min(float(errors[row, column]), 1e300)
    return {
        "agrees": error <= tolerance,
        "correct_digits": min(max(math.floor(-math.log10(max(error, 1e-300))), 0), MAX_DIGITS),
        "error": error,
        "tolerance": tolerance,
        "worst": [parameter_labels(model, quantity)[k] for k in (row, column)],
        "value": float(computed[row, column]),
        "expected": float(exact[row, column]),
        "likely_cause": None if error <= tolerance else likely_cause(model, quantity, exact, computed),
    }


def accuracy_blocks(keys: Mapping[str, Any]) -> list[Block]:
    digits = keys["correct_digits"]
    count = (
        "no correct digit" if not digits else "1 correct digit" if digits == 1 else f"{digits} correct digits"
    )
    outcome = "agrees with" if keys["agrees"] else "differs from"
    blocks: list[Block] = [
        Text(f"Your matrix {outcome} the exact one: it has {count}.", "good" if keys["agrees"] else "bad"),
    ]
    if keys["error"]:
        blocks.append(
            Text(
                f"The worst entry is [{', '.join(keys['worst'])}]: {keys['value']!r} for "
                f"{keys['expected']!r}. Its error relative to the diagonal is {keys['error']:.2g}, and the "
                f"tolerance {keys['tolerance']:g}."
            )
        )
    return blocks + ([Text(f"Likely cause: {keys['likely_cause']}.")] if keys["likely_cause"] else [])
