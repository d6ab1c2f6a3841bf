"""An input's order of persistent excitation: how many of its consecutive lags are linearly independent.

A filter with more free taps than that cannot be identified from the input. See Söderström and Stoica (1989),
chapter 5.
"""

from __future__ import annotations

import numpy as np
from flint import nmod, nmod_mat

from afim.analysis.studies.residues import StudyResidues
from afim.model.inputs import Input

MOST_ORDER = 50
"""The order of listed values is found only up to this."""


def order_of_excitation(given: Input, residues: StudyResidues) -> int | None:
    """For a rule, the order in the long run; for listed values, in the rows listed. None if it has neither.

    An event that ends has order 0, although it does carry information.
    """
    if given.shape == "pulse":
        return given.every
    if given.shape in ("step", "ramp"):
        return (given.shape == "ramp") + (given.until is None)
    if given.shape == "column":
        return None
    if not given.values:
        _, past, recurrence = residues.series(given, 1, 1, 0)
        return recurrence.degree() - recurrence.gcd(past).degree()
    rows = len(given.values)
    width = min(MOST_ORDER, (rows + 1) // 2)
    order = _hankel_rank(given, min(rows, 4 * MOST_ORDER), width, residues)
    return order if order == width else _hankel_rank(given, rows, width, residues)


def _hankel_rank(given: Input, rows: int, width: int, residues: StudyResidues) -> int:
    """The rank of the matrix of all windows of some width in the first rows, from random sums of windows."""
    values, windows = residues.series(given, rows, rows, 0).future, rows - width + 1
    random, sums = np.random.default_rng(0), list[list[nmod]]()
    while not sums or nmod_mat(sums, residues.prime).rank() == len(sums):
        product = residues.polynomial(*random.integers(residues.prime, size=windows).tolist()) * values
        sums.append([product[windows - 1 + lag] for lag in range(width)])
    return len(sums) - 1
