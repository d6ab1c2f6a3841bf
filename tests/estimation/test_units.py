"""No estimate, standard error or likelihood depends on the units of any series, from 1e-9 to 1e9."""

import math

import numpy as np
import pytest

import afim

RANDOM = np.random.default_rng(1)
NOISE = RANDOM.normal(size=(5, 80))
AR = np.convolve(NOISE[0], 0.7 ** np.arange(30))[:80]
WALK = NOISE[1].cumsum()
PAIR = np.c_[AR + 0.5 * NOISE[2], AR + 0.7 * NOISE[3]]
FACTORS = [1e-9, 1e9]


def equations(observed, lines, noise, **parameters):
    keys = {"observed": list(observed), "equations": lines, "noise": noise, "parameters": parameters}
    return afim.Model({"kind": "equations", **keys})


def svar(c=1.0):
    lines = ["x[t] = a*x[t-1] + b*y[t-1] + u[t]", "y[t] = k*x[t] + d*y[t-1] + v[t]"]
    return equations("xy", lines, {"u": "p", "v": "q"}, a=0.5, b=0, k=0.5 * c, d=0.3, p=1, q=c * c)


def common_trend(c=1.0):
    lines = ["x[t] = m[t] + e[t]", "y[t] = k*m[t] + v[t]", "m[t] = m[t-1] + u[t]"]
    noise = {"e": "h", "v": "g", "u": "q"}
    return equations("xy", lines, noise, h=1, g=c * c, q=0.5, k=2 * c)


def two_levels(c=1.0):
    lines = [
        "x[t] = m[t] + e[t]",
        "y[t] = n[t] + k*x[t] + v[t]",
        "m[t] = m[t-1] + u[t]",
        "n[t] = n[t-1] + w[t]",
    ]
    noise = {"e": "h", "v": "g", "u": "q", "w": "r"}
    return equations("xy", lines, noise, h=1, g=c * c, q=0.5, r=c * c, k=0.5 * c)


def scaled_level(c=1.0):
    return equations("y", ["y[t] = k*m[t] + s*e[t]", "m[t] = m[t-1] + u[t]"], {"e": 1, "u": 1}, k=c, s=c)


def var(c=1.0):
    return afim.Model({"ar": [[[0.5, 0], [0, 0.3]]], "covariance": [[1, 0.2 * c], [0.2 * c, c * c]]})


def t_ratios(fit):
    errors = fit.parameter_covariance
    errors = dict(zip(errors["names"], np.sqrt(np.diag(np.array(errors["matrix"], float))), strict=True))
    return [value / errors[name] for name, value in fit.estimates.items()]


CASES = {
    "arima": (PAIR[:, :1], {"order": (1, 0, 1)}),
    "var": (PAIR, {"order": (1, 0, 0)}),
    "robust var": (PAIR, {"order": (1, 0, 0), "robust": True}),
    "least squares": (PAIR, {"order": (1, 0, 0), "method": "cls"}),
    "carma": (PAIR[:, :1], {"order": (1, 0), "kind": "carma"}),
    "moments": (PAIR[:, :1], {"order": (1, 0, 0), "method": "mmm"}),
    "var by file": (PAIR, {"model": var()}),
    "svar": (PAIR, {"model": svar()}),
    "robust svar": (PAIR, {"model": svar(), "robust": True}),
    "scaled level": ((WALK + NOISE[2])[:, None], {"model": scaled_level()}),
    "common trend": (np.c_[WALK + NOISE[2], 2 * WALK + NOISE[3]], {"model": common_trend()}),
    "two levels": (np.c_[WALK + NOISE[2], WALK + NOISE[3] + NOISE[4].cumsum()], {"model": two_levels()}),
}
LONGER = {"carma", "common trend", "two levels"}


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.thorough] * (n in LONGER)) for n in CASES]
)
def test_a_fit_follows_the_units_of_its_last_series(name):
    data, options = CASES[name]
    expected = afim.fit(data, **options)
    for factor in FACTORS:
        fit = afim.fit(data * np.append(np.ones(data.shape[1] - 1), factor), **options)
        assert fit.converged
        assert t_ratios(fit) == pytest.approx(t_ratios(expected), rel=2e-3, abs=2e-3, nan_ok=True)
        if fit.log_likelihood is not None:
            count = np.isfinite(fit.residuals.reshape(len(fit.residuals), -1)[:, -1]).sum()
            shifted = fit.log_likelihood + count * math.log(factor)
            assert shifted == pytest.approx(expected.log_likelihood, abs=1e-4)


@pytest.mark.parametrize("factor", FACTORS)
@pytest.mark.parametrize(
    ("model", "powers"),
    [
        (svar, [0, -1, 1, 0, 0, 2]),
        (var, [0, 1, -1, 0]),
        (scaled_level, [1, 1]),
        (two_levels, [0, 2, 0, 2, 1]),
    ],
)
def test_planned_standard_errors_follow_the_units(model, powers, factor):
    def errors(model):
        finite = afim.check(model, n=60).to_dict()["finite"]["standard_errors"]
        return np.array([finite[name] for name in model.parameters], float)

    assert errors(model(factor)) / factor ** np.array(powers) == pytest.approx(errors(model()), rel=1e-6)
