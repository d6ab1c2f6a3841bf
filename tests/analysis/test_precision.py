"""The double-precision error bounds, checked against exact arithmetic and 400-bit balls."""

import json
import pickle
from fractions import Fraction

import known
import numpy as np
import pytest
from flint import arb, arb_mat, ctx, fmpq

import afim
from afim.algebra.doubles import BallArray
from afim.algebra.matrices import to_flint
from afim.analysis.information import bounded
from afim.analysis.information.bounded import BoundedInformation
from afim.analysis.information.native import exact_information, information_route
from afim.analysis.precision import inverses
from afim.analysis.precision.balls import BallCovariance, _reciprocal_of_largest_eigenvalue
from afim.analysis.precision.doubles import DoubleCovariance, candidate_inverses
from afim.model.model import form_of

A, B = [[0.512345, 0.1], [-0.2, 0.3]], [[-0.3, 0.2], [0.1, 0.412347]]
PARTS = [
    {"ma": [A, B]},
    {"ar": [A, B], "covariance": [[2, 1], [1, 3]], "convention": "polynomial"},
    {"ar": [A, B], "ma": [B], "fixed": ["ar.L1[1,2]", "ma.L1[2,2]"], "convention": "box-jenkins"},
    {"ar": [A], "ma": [B], "seasonal": {"period": 3, "ar": [B], "ma": [A]}, "covariance": [[2, 1], [1, 3]]},
    {"exog": {"coefficients": [1, 2], "ar": [0.5, 0.1, 0.1], "ma": [0.3, 0.2], "covariance": 7}},
    {"ar": [A], "exog": {"coefficients": [B, A], "ar": [B], "ma": [A], "covariance": [[1, 3], [3, 100]]}},
    {"ma": [B], "seasonal": {"period": 2, "ar": [A]}, "exog": {"coefficients": [[[1], [2]]], "ar": [0.9]}},
    {"ar": [[[0.5, 1e-9], [-2e7, 0.3]]], "ma": [[[0.1, 0], [1e7, 0.4]]], "covariance": [1e-8, 1e8]},
    {"ar": [[["a", "a*b"], [0.1, "b"]]], "covariance": [["v", "b"], ["b", 1]],
     "parameters": {"a": 0.3, "b": 0.2, "v": 3}},
    {"kind": "marma", "ar": [{"left": A, "right": B}], "ma": [{"left": B, "right": B}],
     "fixed": ["ar.L1.left[1,1]", "ma.L1.left[1,1]"]},
    {"ar": [[[0.99999, 0.3], [0, 0.999]]], "ma": [B]},
    {"ar": [0.999], "ma": [-0.998]},
]  # fmt: skip
CASES = [known.model(name) for name in known.NAMES]
MODELS = [*map(afim.Model, PARTS), *(m for m in CASES if not m.symbols and m.kind in ("varmax", "marma"))]


def dense(seed, size):
    random = np.random.default_rng(seed)
    matrix = random.normal(size=(size, size))
    return (matrix * random.uniform(0.3, 0.9) / max(abs(np.linalg.eigvals(matrix)))).round(6)


def nearly_cancelling(gap, size=2):
    lag = [[Fraction(str(value)) for value in row] for row in dense(1, size)]
    other = [
        [-v + Fraction(str(w)) * gap for v, w in zip(*rows, strict=True)]
        for rows in zip(lag, dense(2, size), strict=True)
    ]
    return afim.arma([lag], [other])


def assert_encloses(enclosure, model):
    parts = (enclosure.high.tolist(), enclosure.low.tolist(), enclosure.radius.tolist())
    for rows in zip(exact_information(form_of(model)), *parts, strict=True):
        for truth, *doubles in zip(*rows, strict=True):
            high, low, radius = (fmpq(*value.as_integer_ratio()) for value in doubles)
            assert abs(truth - high - low) <= radius


def assert_proved(model):
    """Returns the digits that each candidate inverse certifies."""
    form, claims = form_of(model), []
    with ctx.workprec(400), np.errstate(all="ignore"):
        truth = arb_mat(to_flint(exact_information(form))).inv()
        largest, size = 1 / _reciprocal_of_largest_eigenvalue(truth), truth.nrows()
        for inverse in filter(None, candidate_inverses(information_route(form))):
            own, correlations = inverse.matrix.tolist(), inverse.correlations()
            for i, j in np.ndindex(size, size):
                assert abs(truth[i, j] - own[i][j]) <= inverse.error * (arb(own[i][i]) * own[j][j]).sqrt()
                correlation = truth[i, j] / (truth[i, i] * truth[j, j]).sqrt()
                assert abs(correlation - correlations[i][j]) < arb(10) ** -inverse.digits()
            assert inverse.largest_eigenvalue().is_finite()
            assert inverse.largest_eigenvalue().overlaps(largest)
            claims.append(inverse.digits())
    return claims


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.family)
def test_the_information_is_enclosed_narrowly(model):
    enclosure = BoundedInformation(form_of(model)).matrix(fine=True)
    assert_encloses(enclosure, model)
    units = np.sqrt(abs(enclosure.high.diagonal())) + 1e-30
    assert (enclosure.radius < 1e-14 * np.outer(units, units)).all()


@pytest.mark.parametrize("keys", PARTS[:10])
def test_in_small_pieces_and_parameter_by_parameter(keys, monkeypatch):
    monkeypatch.setattr(bounded, "_BATCH_ENTRIES", 2**10)
    monkeypatch.setattr(bounded, "_TILE", 6)
    monkeypatch.setattr(BoundedInformation, "_by_cells", BoundedInformation._by_parameters)
    model = afim.Model(keys)
    enclosure = BoundedInformation(form_of(model)).matrix(fine=False)
    assert_encloses(enclosure, model)
    assert enclosure.high == pytest.approx(afim.information(model).to_numpy(), rel=1e-12, abs=1e-12)


@pytest.mark.parametrize("keys", [PARTS[3], PARTS[9], PARTS[11]])
@pytest.mark.parametrize(
    ("name", "value"), [("bounded._TAILS", {False: 1e-3}), ("cascades._NEGLIGIBLE", 1e-2)]
)
def test_a_truncated_sum_still_encloses_the_exact_value(keys, name, value, monkeypatch):
    monkeypatch.setattr(f"afim.analysis.information.{name}", value)
    model = afim.Model(keys)
    assert_encloses(BoundedInformation(form_of(model)).matrix(fine=False), model)


def test_an_input_whose_huge_coefficients_cancel():
    """Against the size of its row in the state, even the first term of the sum is negligible."""
    exog = {
        "coefficients": [[["a", 0]] + [[0, 0]] * 4],
        "ar": [[0, 1e12], [0, 0]],
        "ma": [[0, -1e12], [0, 0]],
    }
    model = afim.arma(ma=[np.eye(5) / 2], exog=exog, parameters={"a": 1})
    assert afim.check(model, 75).standard_errors == pytest.approx([0.1], rel=1e-10)


@pytest.mark.parametrize("keys", PARTS)
def test_every_candidate_inverse_satisfies_its_bound(keys):
    assert max(assert_proved(afim.Model(keys))) >= 10


@pytest.mark.parametrize("power", [1, 2, 3, 4, 5, 8, 9, 12])
def test_near_singularity_ball_arithmetic_replaces_doubles(power):
    model = nearly_cancelling(Fraction(1, 10**power))
    best = max(assert_proved(model), default=0)
    assert (best >= 10) == (power <= 5)
    own, balls = (
        DoubleCovariance(information_route(form_of(model))),
        BallCovariance(information_route(form_of(model))),
    )
    assert own.digits() >= 10
    assert all(a.overlaps(b) for a, b in zip(own.variances(), balls.variances(), strict=True))
    assert own.smallest_eigenvalue().overlaps(balls.smallest_eigenvalue())
    assert np.array(own.correlations()) == pytest.approx(np.array(balls.correlations()), abs=1e-10)


def test_a_wide_enclosure_gives_a_bound_that_covers_its_corners():
    matrix = np.array([[2.0, 1.9], [1.9, 2.0]])
    inverse = inverses.invert(BallArray.exactly(matrix).widened(1e-6), fine=False)
    corner = np.linalg.inv(matrix + 1e-6 * np.array([[-1, 1], [1, -1]]))
    assert 0.1 < abs(corner - inverse.matrix).max() / (inverse.error * inverse.matrix[0, 0]) <= 1
    assert inverse.largest_eigenvalue().contains(arb(np.linalg.eigvalsh(corner)[-1]))


def test_an_inaccurate_lapack_inverse_widens_the_bound(monkeypatch):
    right = np.linalg.inv
    monkeypatch.setattr(np.linalg, "inv", lambda matrix: right(matrix) * (1 + 1e-4))
    assert 0 < min(assert_proved(afim.Model(PARTS[2]))) < 9
    monkeypatch.setattr(inverses, "_leading_vector", lambda matrix: np.ones(len(matrix)))
    monkeypatch.setattr(np.linalg, "cholesky", lambda matrix: np.eye(len(matrix)))
    assert inverses.VerifiedInverse(np.diag([1.0, 2.0, 9.0]), 0).largest_eigenvalue().contains(arb(9))


@pytest.mark.parametrize("keys", [{"ma": [dense(4, 5)]}, {"exog": {"coefficients": [dense(5, 5)]}}])
def test_a_large_model_agrees_with_ball_arithmetic(keys):
    model = afim.Model(keys | {"ar": [dense(3, 5)]})
    result, balls = afim.check(model, 400), BallCovariance(information_route(form_of(model)))
    assert 12 <= result.certain_digits <= 14
    tolerance = 10.0**-result.certain_digits
    assert result.standard_errors == pytest.approx(
        [float(v) ** 0.5 / 20 for v in balls.variances()], rel=tolerance, abs=0
    )
    assert np.array(result.correlations) == pytest.approx(np.array(balls.correlations()), abs=tolerance)
    assert result.smallest_eigenvalue == pytest.approx(float(balls.smallest_eigenvalue()), rel=1e-9)
    assert pickle.loads(pickle.dumps(result)).standard_errors == result.standard_errors


@pytest.mark.parametrize("variance", ["1e-400", "1e-50", "1e50", "1e400"])
def test_variances_near_overflow_and_underflow(variance):
    result = afim.check(afim.arma([np.eye(5) / 2], covariance=[variance, 1, 1, 1, 1]), 75)
    assert result.standard_errors[0] == pytest.approx(0.1, rel=1e-10)
    assert float(max(result._local.covariance.variances()).log()) == pytest.approx(
        abs(int(variance[2:])) * np.log(10) + np.log(0.75)
    )
    assert result._local.eigenvalue_ball.rad() < 1e-10 * result._local.eigenvalue_ball.mid()


def test_seventeen_series_with_two_roots_at_the_edge_of_doubles():
    ar, ma = np.eye(17) / 2, np.eye(17) / 4
    ar[0, 0], ma[0, 0] = 0.99999998, -0.99999999
    result = afim.check(afim.arma([ar], [ma]), 100)
    alone = afim.check(afim.arma(0.99999998, -0.99999999), 100).standard_errors
    assert [result.standard_errors[i] for i in (0, 289)] == pytest.approx(alone, rel=1e-10, abs=0)
    assert json.dumps([result.standard_errors, result.smallest_eigenvalue], allow_nan=False)


def test_a_size_that_is_a_whole_number_is_not_rounded_up():
    # The variances on the diagonal are 3/4, so t = 2 needs exactly 12, and a hair more needs 13.
    model = afim.arma([np.eye(6) / 2])
    assert [afim.samplesize(model, t_ratio=t).n for t in ("2", "2 + 1e-30")] == [12, 13]


@pytest.mark.parametrize(
    "keys",
    [
        {"ar": [0.53, 0.2], "ma": [0.31], "seasonal": {"period": 30, "ar": [0.4, 0.1], "ma": [-0.67]}},
        {"ar": [0], "ma": [0.9], "seasonal": {"period": 52, "ma": [-0.99]}},
        {"ar": [0.5], "seasonal": {"period": 40, "ar": [0.4]}, "exog": {"coefficients": [1, 2], "ar": [0.7]}},
        {"ar": [A], "ma": [B], "seasonal": {"period": 25, "ar": [B], "ma": [A]}},
    ],
)
def test_a_long_season_in_balls_encloses_the_exact_matrix(keys):
    form = form_of(afim.Model(keys))
    with ctx.workprec(128):
        balls = information_route(form).enclosed().entries()
    with ctx.workprec(1000):
        truths = arb_mat(to_flint(exact_information(form))).entries()
        assert all(b.overlaps(t) and b.rad() < 1e-25 for b, t in zip(balls, truths, strict=True))
    assert BoundedInformation(form).matrix(fine=False).high.ravel() == pytest.approx(
        list(map(float, balls)), abs=1e-12
    )
