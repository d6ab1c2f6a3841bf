import json
import subprocess
import sys
from fractions import Fraction
from itertools import pairwise

import mpmath
import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from scipy.signal import lfilter

import afim


def fit_mmm(data=None, **options):
    return afim.fit(data, method="mmm", **options)


@pytest.fixture(autouse=True)
def eighty_digits():
    with mpmath.workdps(80):
        yield


def real(value):
    value = Fraction(str(value))
    return mpmath.mpf(value.numerator) / value.denominator


def iterated(acf, n, moving_average=False):
    """The iteration as the paper states it, run until it stands still; None if it leaves the valid models."""
    share = 0
    for _ in range(5000):
        rho = [1, *(share + real(r) * n / (n - k) * (1 - share) for k, r in enumerate(acf, 1))]
        if moving_average:
            phi = rho[2] / rho[1]
            total = 1 + 2 * rho[1] / (1 - phi)
        else:
            lags = range(len(acf))
            ar = list(
                mpmath.lu_solve(mpmath.matrix([[rho[abs(i - j)] for i in lags] for j in lags]), rho[1:])
            )
            total = (1 - mpmath.fdot(ar, rho[1:])) / (1 - sum(ar)) ** 2
        if not 0 < total < n:
            return None
        if abs(total / n - share) < 1e-70:
            break
        share = total / n
    if not moving_average:
        return ar
    ratio = (rho[1] - phi) / (1 + phi**2 - 2 * rho[2])
    return [phi, (1 - mpmath.sqrt(1 - 4 * ratio**2)) / (2 * ratio)]


def assert_encloses(intervals, values, width):
    for (low, high), value in zip(intervals, values, strict=True):
        assert real(low) < value < real(high)
        assert Fraction(str(high)) - Fraction(str(low)) <= Fraction(width)


def simulated(ar, ma, n, seed):
    noise = np.random.default_rng(seed).standard_normal(n + 200)
    return lfilter([1, *ma], [1, *np.negative(ar)], noise)[200:]


@pytest.mark.parametrize(
    ("acf", "n", "published", "distance"),
    [
        (["0.80"], 225, [0.811985075], 5e-9),
        (["0.86"], 310, [0.869103675], 5e-9),
        (["0.81", "0.43"], 100, [1.39214775, -0.694586985], 6e-8),
        (["-0.39", "0.30"], 70, [-0.306556105, 0.198208425], 3e-8),
    ],
    ids="CDEF",
)
def test_table_1(acf, n, published, distance):
    fit = fit_mmm(acf=acf, n=n, order=(len(acf), 0, 0))
    assert list(fit.estimates.values()) == pytest.approx(published, abs=distance, rel=0)
    assert_encloses(fit.intervals.values(), iterated(acf, n), "1e-12")


def test_series_a_differs_from_table_1_by_two_slips():
    fit = fit_mmm(acf=[0.57, 0.5], n=197, order=(1, 0, 1))
    assert_encloses(fit.intervals.values(), iterated([0.57, 0.5], 197, True), "1e-12")
    assert list(fit.estimates.values()) == pytest.approx([0.8940, -0.5103], abs=5e-5)

    share = 0
    for _ in range(50):
        rho1, rho2 = (share + r * 197 / (197 - k) * (1 - share) for k, r in ((1, 0.57), (2, 0.5)))
        phi = rho2 / rho1
        b = (1 + phi**2 - 2 * rho2) / (phi - 0.57)  # r₁, where ρ₁ belongs
        theta = (b - (b * b - 4) ** 0.5) / 2
        share = (1 - theta) ** 2 * (1 - phi**2) / (1 + theta**2 - 2 * phi * theta) / 197  # no (1 − φ)² below
    assert 0.88184512 < phi < 0.88184513
    assert 0.51438461 < theta < 0.51438462


@settings(max_examples=10)
@given(st.lists(st.integers(-95, 95), min_size=1, max_size=4), st.integers(10, 2000))
def test_an_autoregression_is_the_limit_of_the_iteration(partials, n):
    ar, acf = [], []
    for partial in np.divide(partials, 100):
        acf.append(np.dot(ar, acf[::-1]) + partial * (1 - np.dot(ar, acf)))
        ar = [*(np.array(ar) - partial * np.array(ar[::-1])), partial]
    acf = [f"{r * (n - k) / n:.9f}" for k, r in enumerate(acf, 1)]
    with mpmath.workdps(80):
        if (limit := iterated(acf, n)) is None:
            with pytest.raises(afim.ConvergenceError, match="no fixed point"):
                fit_mmm(acf=acf, n=n, order=(len(acf), 0, 0))
        else:
            fit = fit_mmm(acf=acf, n=n, order=(len(acf), 0, 0), width="1e-40")
            assert_encloses(fit.intervals.values(), limit, "1e-40")
            assert fit.standard_errors == pytest.approx(fit.check.standard_errors, rel=1e-8)


@given(st.integers(-8, 8), st.integers(-6, 6), st.integers(500, 5000))
def test_arma11_is_the_limit_of_the_iteration(phi, theta, n):
    assume(abs(phi + theta) > 1)
    phi, theta = phi / 10, theta / 10
    first = (1 + phi * theta) * (phi + theta) / (1 + theta**2 + 2 * phi * theta)
    acf = [f"{first:.5f}", f"{first * phi:.5f}"]
    fit = fit_mmm(acf=acf, n=n, order=(1, 0, 1), width="1e-40")
    with mpmath.workdps(80):
        assert_encloses(fit.intervals.values(), iterated(acf, n, True), "1e-40")


@pytest.mark.parametrize("width", ["5", "0.03", "1e-12", "2e-15", "1e-16", "1e-60"])
def test_what_is_printed_encloses_the_estimate_and_both_ends(width):
    fit = fit_mmm(acf=[-0.4], n=50, order=(1, 0, 0), width=width, level=0.9)
    (phi,) = iterated([-0.4], 50)
    half = mpmath.sqrt(2) * mpmath.erfinv(real("0.9")) * mpmath.sqrt((1 - phi**2) / 50)
    values = [phi, phi - half, phi + half]
    keys = json.loads(fit.to_json())
    in_json = [keys["intervals"]["ar.L1"], *keys["confidence_enclosures"]["ar.L1"].values()]
    assert_encloses(in_json, values, width)
    for (low, high), value in zip(in_json, values, strict=True):
        assert real(Fraction(low)) < value < real(Fraction(high))  # as doubles too
    lines = [line for line in fit.to_text(width=200).splitlines() if line.startswith("ar.L1,")]
    assert_encloses([line.split()[-2:] for line in lines], values, width)
    assert_encloses(fit.confidence_enclosures["ar.L1"].values(), values[1:], width)
    assert keys["confidence_intervals"]["ar.L1"] == pytest.approx([float(v) for v in values[1:]])


@pytest.mark.parametrize("log", [False, True])
def test_data_are_read_as_exact_decimals(tmp_path, log):
    # Doubles would lose most of what varies here.
    cells = [
        f"{10**15 + 500 + int(v)}.{k % 7}" for k, v in enumerate(np.cumsum(5 * simulated([0.5], [], 80, 1)))
    ]
    (tmp_path / "x.csv").write_text("\n".join(["level", *cells]))
    fit = fit_mmm(tmp_path / "x.csv", order=(2, 1, 0), log=log, width="1e-30")
    steps = [b - a for a, b in pairwise(mpmath.log(real(cell)) if log else real(cell) for cell in cells)]
    centred = [step - sum(steps) / 79 for step in steps]
    acf = [mpmath.fdot(centred[k:], centred) / mpmath.fdot(centred, centred) for k in (1, 2)]
    assert_encloses(fit.intervals.values(), iterated(acf, 79), "1e-30")
    sample = fit.model.to_dict()["sample"]
    assert (sample["n"], sample["difference"], sample["columns"]) == (79, 1, ["level"])
    assert sample["mean"] == pytest.approx([float(sum(steps) / 79)], abs=0, rel=1e-12)


@pytest.mark.parametrize(("ar", "ma"), [([0.5, -0.3, 0.2], []), ([0.7], [0.3])])
def test_a_long_series_recovers_its_parameters(ar, ma):
    fit = fit_mmm(3 * simulated(ar, ma, 10_000, 2), order=(len(ar), 0, len(ma)))
    assert np.abs(np.subtract(list(fit.estimates.values()), ar + ma) / fit.standard_errors).max() < 3
    assert fit.model.to_dict()["covariance"] == pytest.approx(9, rel=0.04)


def test_arma11_standard_errors_are_those_of_the_moment_estimator():
    fit = fit_mmm(acf=[0.57, 0.5], n=20_000, order=(1, 0, 1))
    phi, theta = fit.estimates.values()
    draws = []
    for seed in range(400):
        series = simulated([phi], [theta], 20_000, seed)
        r1, r2 = (series[k:] @ series[:-k] / (series @ series) for k in (1, 2))
        ratio = (r1 - r2 / r1) / (1 + (r2 / r1) ** 2 - 2 * r2)
        draws.append([r2 / r1, 2 * ratio / (1 + np.sqrt(1 - 4 * ratio**2))])
    assert fit.standard_errors == pytest.approx(np.std(draws, axis=0), rel=0.1)
    assert all(
        error > 1.4 * bound for error, bound in zip(fit.standard_errors, fit.information_errors, strict=True)
    )
    assert "Bartlett" in str(fit)


@pytest.mark.parametrize(
    ("acf", "n", "order", "message"),
    [
        ([0.95], 50, (1, 0, 0), "no estimate exists to enclose: the iteration has no fixed point"),
        ([0.9, -0.5], 100, (2, 0, 0), "belong to no stationary process"),
        ([0.7, 0.1], 100, (1, 0, 1), "no stationary and invertible ARMA"),
        ([-0.2, 0.5], 100, (1, 0, 1), "no estimate exists"),
        (["0.297", "0.294"], 100, (1, 0, 1), "no enclosure can be proved"),
    ],
)
def test_where_nothing_can_be_enclosed_it_says_so(acf, n, order, message):
    with pytest.raises(afim.ConvergenceError, match=message):
        fit_mmm(acf=acf, n=n, order=order)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"order": (2, 0, 1)}, r"fits AR\(p\) and ARMA\(1,1\)"),
        ({"order": (0, 0, 0)}, "not p = 0"),
        ({"order": (1, 0)}, "3 numbers"),
        ({"order": (2, 0, 0)}, "needs 2 autocorrelations"),
        ({"acf": [1, 0.5]}, "start at lag 1"),
        ({"acf": ["x"]}, "acf, lag 1"),
        ({"n": None}, "number of observations"),
        ({"n": 2}, "at least 3"),
        ({"width": 0}, "width: must be positive"),
        ({"level": 95}, "level: expected a probability"),
        ({"data": [1, 2, 3]}, "either"),
        ({"acf": None, "data": [1, 2, 4, 3]}, "goes with acf"),
        ({"acf": None, "n": None, "data": [1, 2, 4]}, "too short"),
        ({"acf": None, "n": None, "data": [0.1] * 9}, "constant"),
        (
            {"acf": None, "n": None, "data": [1, 3, 9, 27, 81], "log": True, "order": (1, 1, 0)},
            "constant after",
        ),
        ({"acf": None, "n": None, "data": [1, 2, 0, 4], "log": True}, "0 has no logarithm"),
        ({"acf": None, "n": None, "data": np.eye(9)[:, :2]}, "takes one series"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(afim.InputError, match=message):
        fit_mmm(**{"acf": [0.5], "n": 100, "order": (1, 0, 0)} | change)


def test_the_command_needs_no_extra():
    code = (
        "import sys; sys.modules.update(numba=None, pandas=None); from afim.cli.main import run; "
        "sys.exit(run('fit --method mmm --order 2,0,0 --acf 0.81,0.43 --n 100 --json'.split()))"
    )
    keys = json.loads(subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout)
    assert_encloses(keys["intervals"].values(), iterated([0.81, 0.43], 100), "1e-12")
    assert len(keys["standard_errors"]) == 2


@pytest.mark.parametrize(
    ("name", "order", "likelihood"),
    [
        ("A", (1, 0, 1), [0.9087, -0.5758]),
        ("C", (1, 1, 0), [0.8202]),
        ("D", (1, 0, 0), [0.8686]),
        ("E", (2, 0, 0), [1.4067, -0.7117]),
        ("F", (2, 0, 0), [-0.3388, 0.1866]),
    ],
)
def test_published_series_agree_with_maximum_likelihood(real_data, name, order, likelihood):
    fit = fit_mmm(real_data / f"series_{name}.csv", order=order)
    assert np.abs(np.subtract(list(fit.estimates.values()), likelihood) / fit.standard_errors).max() < 1


def test_the_papers_signs():
    fit = fit_mmm(acf=[0.57, 0.5], n=197, order=(1, 0, 1), convention="box-jenkins")
    phi, theta = iterated([0.57, 0.5], 197, True)
    assert_encloses(fit.intervals.values(), [phi, -theta], "1e-12")
    assert fit.estimates["ma.L1"] == pytest.approx(0.5103, abs=1e-4)
