"""A new kind of model needs only a reader: the form is more general than the released kinds need."""

from fractions import Fraction

import dense
import numpy as np
import pytest
from flint import fmpq

import afim
from afim.model.draft import CoefficientGroup, Draft
from afim.model.form import CoefficientIndex
from afim.model.kinds import KINDS
from afim.model.kinds.kind import Kind
from afim.model.model import form_of
from afim.model.time import DISCRETE

ONE, ZERO = fmpq(1), fmpq()


class SignalAndNoise(Kind):
    """y = g·s + e and s = a·s[t−1] + u + w: s is hidden, acts at lag 0, and has two noises."""

    name, keys = "signal", ()

    def __init__(self, table):
        pass

    @property
    def draft(self):
        ar = CoefficientGroup(
            "ar", "ar", ((((ONE, "g"), (ZERO, ONE)),), (((ZERO, ZERO), (ZERO, "a")),)), 1, 0
        )
        ma = CoefficientGroup("ma", "ma", ((((ONE, ZERO, ZERO), (ZERO, ONE, ONE)),),), 1, 0)
        covariance = (("v", ZERO, ZERO), (ZERO, ONE, ZERO), (ZERO, ZERO, ONE))
        return Draft(DISCRETE, (ar,), (ma,), covariance, observed=(0,), shape=())

    def write(self, plain):
        return {}

    def validate(self, form, lower):
        pass

    def family(self):
        return "signal and noise"

    def equation(self, form):
        return "y = g s + e"


@pytest.fixture
def model(monkeypatch):
    monkeypatch.setitem(KINDS, "signal", SignalAndNoise)
    return afim.Model({"kind": "signal", "parameters": {"g": -2, "a": -0.7, "v": 3}})


def test_a_new_kind_lowers_to_the_form(model):
    form = form_of(model)
    assert (model.dimension, form.is_innovations_form, form_of(afim.arma(0.5)).is_innovations_form) == (
        1,
        False,
        True,
    )
    assert form.jacobian == (
        {CoefficientIndex("ar", 0, 0, 1): 1},
        {CoefficientIndex("ar", 1, 1, 1): 1},
        {CoefficientIndex("covariance", 0, 0, 0): 1},
    )
    assert afim.loads(model.to_toml()) == model


def test_it_is_simulated_and_forecast_with_no_other_change(model):
    covariance = dense.covariance(np.array([[[1]], [[-0.7]]]), np.array([[[2]]]), [[2]], 31) + 3 * np.eye(31)
    path = afim.simulate(model, 40_000, seed=1)
    assert [path[lag:] @ path[: len(path) - lag] / len(path) for lag in range(3)] == pytest.approx(
        covariance[0, :3], rel=0.05
    )
    weights = np.linalg.solve(covariance[:30, :30], covariance[30, :30])
    ahead = afim.forecast(model, path[:30], 1)
    assert ahead.values[0] == pytest.approx(weights @ path[:30])
    assert ahead.standard_errors[0] ** 2 == pytest.approx(covariance[30, 30] - weights @ covariance[30, :30])


def test_it_is_analysed_with_no_other_change(model):
    written = afim.equations(
        ["y[t] + g*s[t] = e[t]", "s[t] + a*s[t-1] = u[t]"],
        observed="y",
        noise={"e": "v", "u": 2},
        parameters=model.values,
    )
    assert afim.check(model, 50).standard_errors == afim.check(written, 50).standard_errors
    assert afim.information(model) == afim.information(written)
    assert afim.spectrum(model).variance == 3 + Fraction(800, 51)
