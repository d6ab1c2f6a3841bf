import subprocess
import sys
from fractions import Fraction
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from flint import arb, arb_mat, ctx, fmpq

import afim
from afim import log_likelihood
from afim.algebra.stability import routh_parameters
from afim.model.model import form_of
from afim.statespace import kernels
from afim.statespace import routh as filtering

EXAMPLES = Path(__file__).parents[2] / "examples"

MODELS = {
    "one root": ([0.7], []),
    "oscillation": ([0.2, 4], [0.5]),
    "smooth": ([3, 4, 2], []),
    "double root": ([2, 1], []),
    "nearly double root": ([2, "1 - 1e-14"], [0.3]),
    "fourfold root with a common factor": ([4, 6, 4, 1], [3, 3, 1]),
    "repeated oscillation": ([0.4, 2.04, 0.4, 1], [1]),
    "stiff": ([1e6, 1e3], [0.001]),
    "right half-plane zero": ([3, 2], [-2]),
    "zeros on the axis": ([3, 4, 2], [0, 1]),
}


def exact(value):
    return fmpq(*Fraction(value).as_integer_ratio())


def dense(model, times, values):
    """The multivariate normal density in 500-bit arithmetic, from the companion form's exp(At)."""
    ar, ma = ([exact(v) for name, v in model.values.items() if name[:2] == part] for part in ("ar", "ma"))
    p, n = len(ar), len(times)
    drift = [[int(c == r + 1) for c in range(p)] for r in range(p - 1)] + [[-a for a in reversed(ar)]]
    cells = [(r, c) for r in range(p) for c in range(p)]
    with ctx.workprec(500):
        lyapunov = [[drift[r][i] * (c == j) + drift[c][j] * (r == i) for i, j in cells] for r, c in cells]
        state = arb_mat(lyapunov).solve(arb_mat([[-int(cell == cells[-1])] for cell in cells]))
        loading = arb_mat([[1, *ma] + [0] * (p - 1 - len(ma))])
        start = arb_mat(p, p, state.entries()) * loading.transpose() * form_of(model).covariance[0][0]
        steps = [(arb_mat(drift) * (exact(b) - exact(a))).exp().mid() for a, b in pairwise(times)]
        covariance = arb_mat(n, n)
        for i in range(n):
            vector = start
            for j in range(i, n):
                covariance[i, j] = covariance[j, i] = (loading * vector)[0, 0]
                vector = steps[j] * vector if j < n - 1 else vector
        y = arb_mat([[exact(v)] for v in values])
        squares = (y.transpose() * covariance.solve(y))[0, 0]
        total = -(n * (2 * arb.pi()).log() + covariance.det().log() + squares) / 2
    assert total.rad() < 1e-20
    return float(total)


def ours(model, times, values):
    return log_likelihood(model, values, time=times, mean=0)


def smooth_path(times):
    return np.sin(times) + np.cos(0.37 * times)


@pytest.mark.parametrize("name", MODELS)
def test_agrees_with_the_dense_normal(name):
    random = np.random.default_rng(1)
    times, values = np.cumsum(random.exponential(1, 30)), random.normal(size=30)
    model = afim.carma(*MODELS[name], covariance=1.7)
    assert ours(model, times, values) == pytest.approx(dense(model, times, values), rel=1e-9)


@pytest.mark.parametrize("name", MODELS)
def test_gaps_from_a_ten_thousandth_to_a_billion(name):
    gaps = [1, 1e-4, 1e-4, 1e-4, 3, 1e-3, 1e3, 1e-4, 1e-2, 1e-4, 0.5, 1e6, 1e-4, 1e-3, 1e-4, 1e9, 1e-2, 2]
    times = np.cumsum(gaps)
    model = afim.carma(*MODELS[name])
    values = smooth_path(times)
    assert ours(model, times, values) == pytest.approx(dense(model, times, values), rel=1e-7)


@pytest.mark.parametrize(
    "name", ["one root", "oscillation", "double root", "fourfold root with a common factor"]
)
def test_gaps_of_a_billionth(name):
    times = np.cumsum([1e-9, 1e-9, 1e-9, 1, 1e-9, 1e-8, 100, 1e-6, 1e9])
    model, values = afim.carma(*MODELS[name]), smooth_path(times)
    assert ours(model, times, values) == pytest.approx(dense(model, times, values), rel=1e-7)


def test_the_two_filters_agree_wherever_the_modal_one_answers():
    random, answered = np.random.default_rng(2), 0
    for _ in range(150):
        p = random.integers(1, 7)
        routh = np.exp(random.normal(0, 2, p))
        beta = np.append(1, random.normal(size=random.integers(p)))
        gaps, data = np.exp(random.normal(0, 1.5, 60)), random.normal(size=(60, 2))
        measurement_variance = random.exponential(size=60) * random.integers(2)
        if modal := filtering.modal_innovations(routh, beta, gaps, measurement_variance, data):
            answered += 1
            other = filtering.square_root_innovations(routh, beta, gaps, measurement_variance, data)
            assert modal[1] == pytest.approx(other[1], rel=1e-7)
            assert modal[0] == pytest.approx(other[0], abs=1e-7 * abs(other[0]).max())
    assert 50 < answered < 150


def test_routh_parameters_give_the_polynomial_back():
    alpha = np.poly([-1, -2, -0.1 + 3j, -0.1 - 3j, -40]).real
    assert filtering.stable_polynomial(np.array(routh_parameters(alpha)))[::-1] == pytest.approx(alpha)


@pytest.mark.parametrize(("name", "value"), [("carma21", -5695.77), ("carma43", -5658.18)])
def test_the_papers_models_on_the_ice_core(real_data, name, value):
    model = afim.load(EXAMPLES / f"{name}.toml")
    found = log_likelihood(model, real_data / "epica_domec.csv", time="age_yr_bp", time_scale=1000)
    assert found == pytest.approx(value, abs=0.005)


def test_times_are_subtracted_as_typed(tmp_path):
    offsets, values = [0, 1, 3, 4, 9], [0.1, 0.3, -0.2, 0.4, -0.6]
    path = tmp_path / "clock.csv"
    path.write_text(
        "t,y\n" + "".join(f"1700000000.00000{k},{v}\n" for k, v in zip(offsets, values, strict=True))
    )
    model = afim.carma([0.7])
    found = log_likelihood(model, path, time="t", time_scale=1e-6, mean=0)
    assert found == pytest.approx(dense(model, offsets, values), rel=1e-12)


def test_the_mean_is_the_models_own_or_the_average():
    times, values = np.array([0, 1, 2.5, 3]), np.array([5.0, 6, 4.5, 7])
    data, model = np.column_stack([times, values]), afim.carma([0.7])
    assert log_likelihood(model, data, time=1) == pytest.approx(dense(model, times, values - values.mean()))
    fitted = model.replace(sample={"n": 4, "mean": 5})
    assert log_likelihood(fitted, data, time=1) == pytest.approx(dense(model, times, values - 5))


@pytest.mark.parametrize(
    ("model", "times", "options", "cause"),
    [
        (afim.carma([1]), [1, 3, 2, 4, 5], {}, "times must increase"),
        (afim.carma([1]), [1, 2, 2, 4, 5], {}, "times must increase"),
        (afim.carma([1]), [1, 2, 3, 4, 5], {"time_scale": 0}, "time scale: expected a positive"),
        (afim.carma(["a"]), [1, 2, 3, 4, 5], {}, "give a value to a"),
        (afim.arma([0.5]), [1, 2, 3, 4, 5], {}, "expected a CARMA model"),
    ],
)
def test_refusals(model, times, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        log_likelihood(model, np.column_stack([times, [1, 4, 2, 8, 5]]), time=1, **options)


@pytest.mark.parametrize(
    ("times", "values", "cause"),
    [
        ([1, 3, 2], [1, 4, 2], "row 3: the time 2.0 comes after 3.0, so the times are not sorted"),
        ([1, 2, 2], [1, 4, 2], "row 3: the time 2.0 is repeated"),
        ([1, 2, 3], [1, np.nan, 2], "data, row 2: the value is missing"),
        ([1, 2, 3], np.ma.masked_equal([1, 4, 2], 4), "data, row 2: the value is missing"),
        ([1, 2], [1, 4, 2], "2 times for 3 values"),
        ([1, 2], [[1, 4], [2]], "data: expected a list"),
        (["a", "b"], [1, 4], "time: expected a list"),
    ],
)
def test_refusals_of_arrays(times, values, cause):
    with pytest.raises(afim.DataError, match=cause):
        ours(afim.carma([1]), times, values)


@pytest.mark.parametrize("ar", [["1e400"], ["1e-400"], ["1e200", "1e400"]])
def test_a_model_beyond_doubles_is_refused(ar):
    with pytest.raises(afim.ConvergenceError, match="range of doubles"):
        ours(afim.carma(ar), [0, 1, 3], [1, 0, 2])


def test_compiles_where_nothing_can_be_cached():
    scope = {}
    exec("def double(x): return 2 * x", scope)  # it has no file, so Numba finds no folder for it
    assert kernels.compiled(scope["double"])(4) == 8


def test_imports_without_numba_and_says_what_is_missing():
    code = (
        "import sys; sys.modules['numba'] = None\n"
        "import afim; from afim import log_likelihood\n"
        "try: log_likelihood(afim.carma([1]), [1, 2])\n"
        "except afim.UnavailableError as error: print(error)"
    )
    result = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert "`fit` extra" in result.stdout, result.stderr
