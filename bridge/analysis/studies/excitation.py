"""An input's order of persistent excitation: how many of its consecutive lags are linearly independent.

A filter with more free taps than that cannot be identified from the input. See Söderström and Stoica (1989),
chapter 5.
"""

from __future__ import annotations

from flint import nmod_mat, nmod_poly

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
    rows = len(given.values)
    series = residues.series(given, rows or 1, rows, 0)
    if not rows:
        return series.recurrence.degree() - series.recurrence.gcd(series.past).degree()
    # Rows of the Hankel matrix, combined at random so that a long record gives a small matrix.
    order = min(MOST_ORDER, (rows + 1) // 2)
    windows, sums = rows - order + 1, []
    for _ in range(order):
        weights = nmod_poly([residues.random.getrandbits(60) for _ in range(windows)], residues.prime)
        product = weights * series.future
        sums.append([product[windows - 1 + lag] for lag in range(order)])
    return nmod_mat(sums, residues.prime).rank()
