"""`afim.responses`, against statsmodels, closed forms and simulation."""

import csv
import io
import json
import math

import numpy as np
import pytest

import afim

VAR = afim.arma(
    ar=[[[0.5, 0.1, 0], [0.4, 0.3, -0.2], [0, 0.2, 0.1]], [[-0.2, 0, 0.1], [0, 0.1, 0], [0.1, 0, 0.3]]],
    covariance=[[1, 0.3, -0.2], [0.3, 2, 0.5], [-0.2, 0.5, 1.5]],
)
SIGNAL_AND_NOISE = afim.equations(
    ["y[t] = x[t] + e[t]", "x[t] = phi*x[t-1] + u[t]"],
    observed="y",
    noise={"e": "r", "u": "q"},
    parameters={"phi": 0.8, "q": 1, "r": 2},
)
UNKNOWN_SCALE = afim.equations(
    ["y[t] = b*x[t] + e[t]", "x[t] = phi*x[t-1] + u[t]"],
    observed="y",
    noise={"e": "r", "u": "q"},
    parameters={"phi": 0.8, "b": 2, "q": 0.25, "r": 2},
)


def as_array(by_name):
    """By step, variable and shock, as in statsmodels."""
    return np.array([list(lists.values()) for lists in by_name.values()], dtype=float).T


@pytest.mark.parametrize("cumulative", [False, True])
def test_a_var_agrees_with_statsmodels(cumulative):
    peer = pytest.importorskip("statsmodels.tsa.api").VAR(np.asarray(afim.simulate(VAR, 400, seed=1)))
    fitted = peer.fit(2, trend="n")
    # statsmodels' formula takes the sample's moments of the lags, so it is given the model's instead.
    gammas = fitted.acf(1)
    moments = np.block([[gammas[0], gammas[1]], [gammas[1].T, gammas[0]]])
    impulses = fitted.irf(12)
    impulses.cov_a = np.kron(np.linalg.inv(moments), fitted.sigma_u) / fitted.nobs
    model = afim.arma(ar=fitted.coefs, covariance=(fitted.sigma_u + fitted.sigma_u.T) / 2)
    result = afim.responses(model, 12, n=fitted.nobs, cumulative=cumulative)
    values = impulses.orth_cum_effects if cumulative else impulses.orth_irfs
    errors = impulses.cum_effect_stderr(orth=True) if cumulative else impulses.stderr(orth=True)
    np.testing.assert_allclose(as_array(result.responses), values, atol=1e-12)
    np.testing.assert_allclose(as_array(result.standard_errors), errors, rtol=1e-8, atol=1e-12)
    if not cumulative:
        shares = fitted.fevd(13).decomp.transpose(1, 0, 2)
        np.testing.assert_allclose(as_array(result.variance_shares), shares, atol=1e-12)
    assert "in the order written: e1, e2, e3" in result.notes[0]


@pytest.mark.parametrize("unit", [1, 1e-60, 1e60])
def test_an_ar1_has_the_closed_form_in_any_unit(unit):
    result = afim.responses(afim.arma(ar=[0.5], covariance=4 * unit**2), 5, n=100)
    steps = np.arange(6)
    variances = (2 * steps * 0.5 ** (steps - 1.0)) ** 2 * 0.75 + 2 * 0.25**steps
    np.testing.assert_allclose(result.responses["e"]["y"], 2 * unit * 0.5**steps)
    np.testing.assert_allclose(result.standard_errors["e"]["y"], unit * np.sqrt(variances / 100))


def test_responses_and_shares_are_derived_quantities():
    formulas = {"response": "sqrt(q)*phi^2", "share": "q*(1 + phi^2)/(r + q*(1 + phi^2))"}
    expected = afim.check(SIGNAL_AND_NOISE, rows=25, derived=formulas).derived
    result = afim.responses(SIGNAL_AND_NOISE, 3, rows=25)
    assert result.variance_shares["u"]["y"][1] == pytest.approx(expected["share"]["value"])
    assert result.standard_errors["u"]["y"][2] == pytest.approx(expected["response"]["standard_error"])
    assert result.variance_share_standard_errors["u"]["y"][1] == pytest.approx(
        expected["share"]["standard_error"]
    )


@pytest.mark.parametrize("size", [{"n": 200}, {"rows": 60}])
def test_an_unknown_scale_leaves_the_observed_responses_identifiable(size):
    result, normalised = (afim.responses(model, 4, **size) for model in (UNKNOWN_SCALE, SIGNAL_AND_NOISE))
    assert result.identifiable == {
        "e": {"y": [True] * 5, "x": [True] * 5},
        "u": {"y": [True] * 5, "x": [False] * 5},
    }
    assert result.standard_errors["u"]["x"] == [None] * 5
    assert result.variance_share_identifiable["u"] == {"y": [True] * 5, "x": [True] * 5}
    np.testing.assert_allclose(
        result.standard_errors["u"]["y"], normalised.standard_errors["u"]["y"], rtol=1e-7
    )


def test_a_response_that_is_zero_only_at_these_values_is_not_identifiable():
    model = afim.equations(
        ["y[t] = u[t] + c*u[t-1] + v[t]"],
        observed="y",
        noise={"u": "a", "v": "b"},
        parameters={"c": 0, "a": 1, "b": 1},
    )
    result = afim.responses(model, 2)
    assert result.identifiable["u"]["y"] == [False, False, True]
    assert result.variance_share_identifiable["u"]["y"] == [False] * 3


def test_the_order_of_correlated_shocks_decides_what_is_identifiable():
    model = afim.equations(
        ["y[t] = u[t]", "z[t] = b*y[t] + v[t]"],
        observed=["y", "z"],
        noise={"u": "p", "v": "q", "u,v": "c"},
        parameters={"b": 0.5, "p": 1, "q": 2, "c": 0.3},
    )
    assert not afim.check(model).identifiable
    assert as_array(afim.responses(model, 0).identifiable).all()
    reordered = model.replace(noise={"v": "q", "u": "p", "u,v": "c"})
    assert not as_array(afim.responses(reordered, 0).identifiable).any()


def test_a_common_factor_leaves_the_responses_identifiable():
    result = afim.responses(afim.arma(ar=[0.5], ma=[-0.5]), 3, n=100)
    assert result.identifiable["e"]["y"] == [True] * 4
    assert result.standard_errors["e"]["y"][1] == pytest.approx(math.sqrt(0.75 / 100))
    assert "lower rank" in result.warnings[-1]


def test_differences_are_undone():
    model = afim.arma(ma=[-0.4]).replace(sample={"difference": 1, "seasonal_difference": 1, "period": 2})
    assert afim.responses(model, 4).responses["e"]["y"] == pytest.approx([1, 0.6, 1.6, 1.2, 2.2])


def test_a_shock_without_variance_has_no_standard_error():
    result = afim.responses(SIGNAL_AND_NOISE.substitute(r=0), 2, n=100)
    assert (result.responses["e"]["y"], result.standard_errors["e"]["y"]) == ([0] * 3, [None] * 3)
    assert result.standard_errors["u"]["y"][0] == pytest.approx(math.sqrt(1 / 200))


def test_continuous_time_has_the_kernel_of_the_moving_average():
    model = afim.carma(ar=[3, 2], ma=[0.25], covariance=4).replace(sample={"spacing": 0.5, "rows": 200})
    result, times = afim.responses(model, 4), 0.5 * np.arange(5)
    np.testing.assert_allclose(result.responses["e"]["y"], 1.5 * np.exp(-times) - np.exp(-2 * times))
    at_zero = afim.check(model, derived={"g": "ma.L1*sqrt(sigma2)"}).derived["g"]
    assert result.standard_errors["e"]["y"][0] == pytest.approx(at_zero["standard_error"])


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (VAR, {"steps": -1}, "steps: expected a whole number"),
        (VAR, {"shocks": "e4"}, "unknown shock 'e4'"),
        (VAR, {"variables": []}, "at least one name"),
        (VAR, {"n": 10, "rows": 10}, "not both"),
        (afim.arma(ar=["a"]), {}, "a value for every symbol"),
        (afim.arma(ar=["a"], ma=["b"]), {}, "a and b have none"),
        (afim.carma(ar=[1]), {"cumulative": True}, "discrete time"),
    ],
)
def test_bad_options_are_refused(model, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.responses(model, **options)


def test_csv_json_and_chart_hold_the_same_figures():
    result = afim.responses(UNKNOWN_SCALE, 3, n=200, shocks="u")
    records = list(csv.DictReader(io.StringIO(result.to_csv())))
    keys = json.loads(result.to_json())
    assert [float(r["standard_error"]) for r in records[:4]] == keys["standard_errors"]["u"]["y"]
    assert float(records[1]["upper"]) == pytest.approx(0.8 + 1.959964 * keys["standard_errors"]["u"]["y"][1])
    assert [records[4][key] for key in ("variable", "identifiable", "lower")] == ["x", "False", ""]
    assert "0.4000* (—)" in result.to_text()
    pytest.importorskip("matplotlib")
    observed, latent = result.plot().axes
    assert list(observed.lines[1].get_ydata()) == keys["responses"]["u"]["y"]
    assert (len(observed.collections), len(latent.collections)) == (1, 0)


@pytest.mark.parametrize(("correlation", "identifiable"), [(0.5, True), (1, False)])
def test_collinear_inputs_have_no_separate_responses(correlation, identifiable):
    exog = {"coefficients": [[[0, 0]], [[2, 1]]], "covariance": [[1, correlation], [correlation, 1]]}
    model = afim.Model({"ar": [0.5], "exog": exog, "fixed": ["exog.L0[1,1]", "exog.L0[1,2]"]})
    result = afim.responses(model, 2, inputs=True)
    assert result.responses == {"x1": {"y": [0, 2, 1]}, "x2": {"y": [0, 1, 0.5]}}
    assert result.identifiable["x1"]["y"] == [True, identifiable, identifiable]
