"""Whole reports on six-digit coefficients, each beside its peer.

    python bench/test_reports.py [--no-growth] [WORD ...]

prints the table in Markdown, for the rows whose names hold one of the words. Under pytest, each row's answer
is checked against its peer's. Times are CPU time with one BLAS thread: the median over new models, with afim
and the peer taking turns. Memory is the peak of a new process that does the work once, imports included.
"""

import argparse
import itertools
import multiprocessing
import os
import resource
import statistics
import sys
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import NamedTuple

import models
import numpy as np
import peers
import pytest

import afim
from afim.analysis.identifiability.local import LocalIdentification

N = 8760


def asymptotic(keys):
    """From the keys of a file to the report's figures, without `finite`, which the peers do not compute."""
    analysis = LocalIdentification(afim.Model(keys), N)
    figures = ("identifiable", "smallest_eigenvalue", "standard_errors", "t_ratios", "correlations")
    return {name: getattr(analysis, name) for name in (*figures, "certain_digits", "boundary_warnings")}


def whole(keys):
    return afim.check(afim.Model(keys), N).to_dict()


def agree(ours, theirs):
    errors, eigenvalue = theirs
    assert ours["certain_digits"] >= 10
    np.testing.assert_allclose(ours["standard_errors"], errors, rtol=1e-7)
    np.testing.assert_allclose(ours["smallest_eigenvalue"], eigenvalue, rtol=1e-7)


def numpy_report(keys):
    ar = np.array(keys["ar"])
    if "seasonal" in keys:
        matrix = peers.seasonal_quadrature(
            ar[0], np.array(keys["seasonal"]["ar"][0]), keys["seasonal"]["period"]
        )
    else:
        matrix = peers.structured_quadrature(ar, np.array(keys.get("ma", ar[:0])))
    return np.sqrt(np.linalg.inv(matrix).diagonal() / N), np.linalg.eigvalsh(matrix)[0]


class Row(NamedTuple):
    """`series` gives endless inputs of a size. `prepare` makes afim's and the peer's, off the clock."""

    name: str
    series: Callable[[int], Iterator]
    size: int
    sizes: tuple[int, int]
    growth: str
    rounds: int
    ours: Callable = asymptotic
    whole: Callable | None = whole
    peer: Callable = numpy_report
    prepare: Callable = lambda keys: (keys, keys)
    agree: Callable = agree


ROWS = [
    Row(
        "`check`, VARMA(2,2) of 10 series", lambda size: models.fitted_keys(size, 2, 2),
        10, (10, 32), "400 to 4,096 parameters", 9,
    ),
    Row(
        "`check`, VAR(4) of 12 series", lambda size: models.fitted_keys(size, 4, 0),
        12, (11, 35), "484 to 4,900 parameters", 9,
    ),
    Row(
        "`check`, VARMA(1,1) of 30 series", lambda size: models.fitted_keys(size, 1, 1),
        30, (10, 32), "200 to 2,048 parameters", 3,
    ),
    Row(
        "`check`, seasonal VAR of 3 series, period 168", models.weekly_keys,
        168, (168, 1680), "period 168 to 1,680", 5,
    ),
    Row(
        "exact matrix of ARMA(2,2), entries read",
        lambda order: models.near(models.ARMA22) if order == 2 else models.varma_keys(1, order, 2),
        2, (2, 20), "4 to 40 parameters", 501,
        ours=lambda model: afim.information(model).to_list(),
        whole=None,
        peer=lambda pair: peers.lyapunov(*pair),
        prepare=lambda keys: (afim.Model(keys), [np.array(keys[k], float).ravel() for k in ("ar", "ma")]),
        agree=lambda ours, theirs: np.testing.assert_allclose(np.array(ours, float), theirs, atol=1e-7),
    ),
]  # fmt: skip


@pytest.mark.parametrize("row", ROWS, ids=lambda row: row.name)
def test_the_peer_agrees(row):
    ours, theirs = row.prepare(next(row.series(row.size)))
    row.agree(row.ours(ours), row.peer(theirs))


def timed(function, given):
    start = time.process_time()
    result = function(given)
    return time.process_time() - start, result


def seconds(index, size, rounds, with_whole):
    """Medians for afim, its peer and perhaps the whole report."""
    row, found = ROWS[index], []
    warming = next(row.series(row.sizes[0]))  # it pays for the imports
    for keys in [warming, *itertools.islice(row.series(size), rounds)]:
        mine, theirs = row.prepare(keys)
        (ours, answer), (peer, reference) = timed(row.ours, mine), timed(row.peer, theirs)
        row.agree(answer, reference)
        del answer
        found.append([ours, peer, *([timed(row.whole, mine)[0]] if with_whole else [])])
    return [statistics.median(times) for times in zip(*found[1:], strict=True)]


def megabytes(index, size, side):
    row = ROWS[index]
    (row.ours, row.peer)[side](row.prepare(next(row.series(size)))[side])
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def apart(function, *arguments):
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(function, *arguments).result()


def duration(value):
    return f"{value:.3g} s" if value >= 0.1 else f"{value * 1000:.2g} ms"


def cells(index, growth):
    row = ROWS[index]
    ours, peer, *everything = apart(seconds, index, row.size, row.rounds, row.whole is not None)
    yield from (row.name, duration(ours), duration(peer), f"{ours / peer:.2g}×")
    yield duration(everything[0]) if everything else "–"
    yield "{:,.0f} MB; {:,.0f} MB".format(*(apart(megabytes, index, row.size, side) for side in (0, 1)))
    if growth:
        small = apart(seconds, index, row.sizes[0], row.rounds, False)
        large = apart(seconds, index, row.sizes[1], max(1, row.rounds // 10), False)
        yield f"{row.growth}: {large[0] / small[0]:,.0f}×; {large[1] / small[1]:,.0f}×"
        yield f"{duration(large[0])}, {apart(megabytes, index, row.sizes[1], 0):,.0f} MB"


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("words", nargs="*", metavar="WORD")
    parser.add_argument(
        "--no-growth", action="store_true", help="leave out the larger sizes, which take minutes"
    )
    given = parser.parse_args()
    os.environ.update(
        dict.fromkeys(("OPENBLAS_NUM_THREADS", "OMP_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1")
    )
    header = ["Work", "afim", "Peer", "Ratio", "With `finite`", "Memory: afim; peer"]
    header += [] if given.no_growth else ["Growth in time: afim; peer", "afim at that size"]
    print("|", " | ".join(header), "|\n" + "|---" * len(header) + "|")
    for index, row in enumerate(ROWS):
        if any(word in row.name for word in given.words or [""]):
            print("|", " | ".join(cells(index, not given.no_growth)), "|", flush=True)


if __name__ == "__main__":
    main()
