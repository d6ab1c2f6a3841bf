"""Which values of a planned sample are missing: by a pattern, as listed, or a percentage at random."""

from __future__ import annotations

import numpy as np
from flint import fmpq

from afim.model.sample import Sample, count_rows
from afim.statespace.arrays import Array, Indices


def missing_mask(sample: Sample, rows: int, series: int) -> Array:
    """An array with a row for each time and a column for each series: infinite where missing, and else 0."""
    mask = np.zeros((rows, series))
    if isinstance(sample.missing, fmpq):
        missing = _random_rows(sample.missing, 0, rows // 100 + 1)
        mask[missing[missing < rows]] = np.inf
    for gap in sample.gaps():
        columns = slice(gap.series - 1, gap.series) if gap.series else slice(None)
        mask[gap.first - 1 : gap.last, columns] = np.inf
    for column, cycle in enumerate(sample.pattern.cycles if sample.pattern else ()):
        mask[np.resize(np.array(list(cycle)) == "0", rows), column] = np.inf
    return mask


def count_missing(sample: Sample, rows: int, series: int) -> int:
    """The number of missing values, found without an array of them unless there is a pattern and gaps."""
    sample = sample.continued(rows, series)
    if sample.pattern and sample.missing:
        return int(np.isinf(missing_mask(sample, rows, series)).sum())
    if sample.pattern:
        return rows * series - sample.pattern.observed(rows)
    if not isinstance(sample.missing, fmpq):
        return sum(
            count_rows([gap for gap in sample.missing if gap.series in (0, column)], rows)
            for column in range(1, series + 1)
        )
    hundreds, rest = divmod(rows, 100)
    in_last = int((_random_rows(sample.missing, hundreds, hundreds + 1) < rest).sum())
    return series * (_missing_in(hundreds, sample.missing) + in_last)


def _missing_in(hundreds: int, share: fmpq) -> int:
    """How many of the first 100 · `hundreds` rows are missing."""
    return int((100 * hundreds * share + fmpq(1, 2)).floor())


def _random_rows(share: fmpq, first: int, last: int) -> Indices:
    """The missing rows from 100 · `first` up to 100 · `last`, counted from the former.

    The pattern is one fixed draw, which a longer study only extends. Each hundred rows have their share.
    """
    random = np.random.Generator(np.random.PCG64(0).advance(100 * first))
    order = random.random((last - first, 100)).argsort(axis=1)
    quotas = np.diff([_missing_in(hundreds, share) for hundreds in range(first, last + 1)])
    return np.flatnonzero(order < quotas[:, None])
