"""Exact numbers as arrays of doubles."""

from __future__ import annotations

from typing import Any

import numpy as np

from afim.algebra.scalars import to_float
from afim.errors import InputError
from afim.statespace.arrays import Array

ENTRIES = 50_000_000
"""The most entries that an array of coefficients may have."""


def floats(values: Any) -> Array:
    """Exact numbers, nested to any depth, as an array."""
    exact = np.array(values, dtype=object)
    array = np.array([to_float(value) for value in exact.flat]).reshape(exact.shape)
    if not np.isfinite(array).all():
        raise InputError("the model holds a number too large for floating point")
    return array
