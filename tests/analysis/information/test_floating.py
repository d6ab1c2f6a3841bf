import known
import numpy as np
import pytest

import afim
from afim.analysis.information.residual_derivatives import ResidualDerivatives
from afim.model.model import form_of

NUMERIC = [
    name for name in known.NAMES if not known.model(name).symbols and known.model(name).kind != "carma"
]
SQUARE = [[0.5, 0.1], [-0.2, 0.3]]
OTHER = [[-0.3, 0.2], [0.1, 0.4]]


def floating_information(form):
    own = ResidualDerivatives(form)
    return own.product(np.linalg.inv(own.covariance))


def assert_matches_exact(model, tolerance=1e-11):
    exact = afim.information(model).to_numpy()
    units = np.sqrt(np.diag(exact)) + (np.diag(exact) == 0)
    assert np.abs((floating_information(form_of(model)) - exact) / np.outer(units, units)).max() < tolerance


@pytest.mark.parametrize("name", NUMERIC)
def test_known_cases(name):
    assert_matches_exact(known.model(name))


@pytest.mark.parametrize(
    "keys",
    [
        {"ma": [SQUARE, OTHER]},
        {"ar": [SQUARE, OTHER], "covariance": [[2, 1], [1, 3]]},
        {"seasonal": {"period": 3, "ar": [SQUARE], "ma": [OTHER]}},
        {"ar": [SQUARE], "ma": [OTHER], "seasonal": {"period": 2, "ar": [OTHER], "ma": [SQUARE]}},
        {"exog": {"coefficients": [1, 2], "ar": [0.5, 0.1, 0.1], "ma": [0.3, 0.2], "covariance": 7}},
        {"ma": [OTHER], "exog": {"coefficients": [SQUARE], "ma": [OTHER], "covariance": [1, 0]}},
        {"ar": [[[0.5, 1e-9], [-2e7, 0.3]]], "ma": [[[0.1, 0], [1e7, 0.4]]], "covariance": [1e-8, 1e8]},
        {"ar": ["a^2"], "ma": ["b"], "parameters": {"a": 0, "b": 0.5}},
    ],
)
def test_every_part_of_a_model(keys):
    assert_matches_exact(afim.Model(keys))


def test_roots_near_the_unit_circle():
    assert_matches_exact(afim.arma(ar=[0.99999], ma=[-0.9999]), 1e-8)


def test_rectangular_matrices_with_correlated_noise():
    random = np.random.default_rng(1)

    def term():
        return {side: random.uniform(-0.4, 0.4, (k, k)).round(1) for side, k in (("left", 3), ("right", 2))}

    assert_matches_exact(afim.marma([term(), term()], [term()], covariance=np.eye(6) + 0.5))


def test_dimension_100_against_the_kronecker_formula():
    random = np.random.default_rng(2)
    left, right = random.uniform(-0.3, 0.3, (2, 10, 10)).round(2)
    model = afim.marma([{"left": left, "right": right}])
    lag = np.kron(right.T, left)
    variance = sum((power := np.linalg.matrix_power(lag, k)) @ power.T for k in range(60))
    cells = [np.eye(100)[k].reshape(10, 10, order="F") for k in range(100)]
    slopes = np.array([np.kron(right.T, cell) for cell in cells] + [np.kron(cell.T, left) for cell in cells])
    expected = (slopes @ variance).reshape(200, -1) @ slopes.reshape(200, -1).T
    assert floating_information(form_of(model)) == pytest.approx(expected, abs=1e-10)


def test_any_weight():
    weight = np.array([[2.0, 1.0], [1.0, 5.0]])
    model = afim.arma(ar=[np.eye(2) / 2], covariance=[3, 12])
    assert ResidualDerivatives(form_of(model)).product(weight) == pytest.approx(
        np.kron(np.diag([4, 16]), weight)
    )


@pytest.mark.parametrize("model", [afim.arma(ar=["a"]), afim.carma(ar=[1])])
def test_symbols_and_continuous_time_are_refused(model):
    with pytest.raises(afim.UnsupportedError, match="discrete-time model without symbols"):
        floating_information(form_of(model))


@pytest.mark.parametrize(
    "keys",
    [
        {"ar": ["1 - 1e-30"]},
        {"ar": [0.5], "covariance": "1e400"},
    ],
)
def test_what_doubles_cannot_hold_is_refused(keys):
    with pytest.raises(afim.ConvergenceError, match="floating point cannot"):
        floating_information(form_of(afim.Model(keys)))
