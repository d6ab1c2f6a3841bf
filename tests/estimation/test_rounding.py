"""Enclosures for data that are known only to their rounding, against the worst data that a search finds."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest
from scipy.linalg import solve_toeplitz

import afim


def iterated(acf, n, moving_average):
    """The paper's iteration, in floating point."""
    corrected, share = np.array([r * n / (n - k) for k, r in enumerate(acf, 1)]), 0
    for _ in range(25):
        rho = share + (1 - share) * corrected
        ar = rho[1:] / rho[0] if moving_average else solve_toeplitz([1, *rho[:-1]], rho)
        share = (1 + 2 * rho[0] / (1 - ar[0]) if moving_average else (1 - ar @ rho) / (1 - ar.sum()) ** 2) / n
    if not moving_average:
        return ar
    return np.append(ar, min(np.roots([1, -(1 + ar[0] ** 2 - 2 * rho[1]) / (rho[0] - ar[0]), 1]), key=abs))


def estimates(values, order, log):
    y = np.diff(np.log(values) if log else values, order[1])
    y = y - y.mean()
    return iterated([y[k:] @ y[:-k] / (y @ y) for k in range(1, order[0] + order[2] + 1)], len(y), order[2])


@pytest.mark.parametrize(
    ("ar", "ma", "difference", "log"),
    [
        ([0.6], [], 0, False),
        ([0.9, -0.5], [], 1, False),
        ([0.6], [0.3], 0, False),
        ([0.4, 0, -0.3], [], 0, True),
    ],
)
def test_the_worst_data_lie_inside_and_near_the_ends(ar, ma, difference, log):
    path = afim.simulate(afim.arma(ar, ma), 60, seed=3).ravel()
    values = np.round((path.cumsum() if difference else path) + 50, 2)
    order = (len(ar), difference, len(ma))
    fit = afim.fit(values, order, method="mmm", log=log, rounding="auto")
    assert fit.rounding["step"] == Fraction(1, 100)
    middle = estimates(values, order, log)
    assert middle == pytest.approx(list(fit.estimates.values()), abs=1e-9)
    slopes = np.array([estimates(values + step, order, log) - middle for step in 1e-5 * np.eye(len(values))])
    for index, (low, high) in enumerate(fit.rounding["intervals"].values()):
        worst = 0.005 * np.sign(slopes[:, index])
        least, most = (estimates(values + side * worst, order, log)[index] for side in (-1, 1))
        assert low <= least < most <= high
        assert high - low < 1.3 * (most - least)


@pytest.mark.parametrize(("acf", "order"), [([0.81, 0.43], (2, 0, 0)), ([0.57, 0.5], (1, 0, 1))])
def test_rounded_autocorrelations(acf, order):
    options = {"order": order, "method": "mmm", "n": 197, "convention": "box-jenkins"}
    found = afim.fit(acf=" ".join(map(str, acf)), rounding=0.01, **options).rounding
    fits = [
        afim.fit(acf=np.add(acf, shift).round(3), **options)
        for shift in product((-0.005, 0, 0.005), repeat=2)
    ]
    for name, (low, high) in found["intervals"].items():
        values = [fit.estimates[name] for fit in fits]
        assert low <= min(values) < max(values) <= high
        assert high - low < 1.1 * np.ptp(values)
        for side, (low, high) in enumerate(found["confidence_enclosures"][name].values()):
            assert all(low <= fit.confidence_intervals[name][side] <= high for fit in fits)


def test_the_command(cli):
    flags = ["fit", "--method", "mmm", "--order", "1,0,0", "--n", 50, "--acf"]
    assert "each value off by up to 0.005" in cli(*flags, "0.61", "--rounding", "auto").text
    plain, rounded = (cli(*flags, "0.61", "--json", *more).json for more in ((), ("--rounding", "0.01")))
    assert plain == rounded | {"rounding": None}
    low, high = rounded["rounding"]["intervals"]["ar.L1"]
    assert low < iterated([0.605], 50, False)[0] < iterated([0.615], 50, False)[0] < high
    for acf, step, code, words in (
        ("0.8", "0.2", 3, "no enclosure can be proved for data rounded to 0.2"),
        ("0.6", "0", 2, "positive step"),
        ("1/3", "auto", 2, "give the step"),
    ):
        refused = cli(*flags, acf, "--rounding", step)
        assert refused.code == code
        assert words in refused.err


@pytest.mark.parametrize(("log", "words"), [(False, "hardly varies"), (True, "no logarithm")])
def test_a_rounding_that_swamps_the_series(log, words):
    with pytest.raises(afim.ConvergenceError, match=words):
        afim.fit([1, 2, 2, 1, 1, 1, 2, 1, 2, 2, 1, 1], (1, 0, 0), method="mmm", log=log, rounding=2)
