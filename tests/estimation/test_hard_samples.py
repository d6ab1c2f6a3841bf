"""Fits with large offsets, few rows, an MA root on the unit circle, or too many parameters."""

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.optimize import brentq
from scipy.signal import lfilter

import afim

NOISE = np.random.default_rng(77).normal(size=(3, 80))
X, Y = NOISE[1], lfilter([1, 0.4], [1, -0.6], NOISE[0]) + NOISE[1]
EVERY_SECOND_ROW = np.resize([1, np.nan], 80)


@pytest.mark.parametrize(
    ("order", "key", "options"),
    [
        ((1, 0, 1), "xreg", {"method": "cls"}),
        ((1, 0, 0), "xreg", {"robust": True}),
        ((1, 0, 1), "exog", {}),
    ],
)
def test_offsets_of_a_series_and_a_regressor_change_only_the_mean(order, key, options):
    def results(offset, regressor_offset):
        y, x = Y + offset, {key: X + regressor_offset}
        fit = afim.fit(y, order, starts=1, **x, **options)
        forecast = afim.forecast(fit, y, 1, future=[regressor_offset + 1], **x).values[0] - offset
        assert fit.converged
        return [*fit.estimates.values(), *fit.standard_errors, fit.log_likelihood, forecast]

    assert results(1e9, -3e9) == pytest.approx(results(0, 0), abs=2e-5)


def test_a_series_with_no_adjacent_values_is_scaled_by_its_changes():
    walk = Y.cumsum() * EVERY_SECOND_ROW
    near, far = (afim.fit(walk + offset, (1, 1, 0)) for offset in (0, 1e9))
    assert far.log_likelihood == pytest.approx(near.log_likelihood, abs=1e-4)
    with pytest.raises(afim.DataError, match="constant after differencing"):
        afim.fit(3 * EVERY_SECOND_ROW, (0, 1, 1))


def test_a_likelihood_that_exists_at_no_start_is_bad_data():
    with pytest.raises(afim.DataError, match=r"cannot be evaluated|no noise"):
        afim.fit(np.arange(80) * EVERY_SECOND_ROW, (0, 1, 1), seasonal=(0, 1, 1, 4))


@pytest.mark.parametrize(
    "options", [{"method": "cls"}, {"method": "mmm"}, {"robust": True}, {"exog": X[:12]}]
)
def test_every_method_warns_of_a_sample_too_short_for_its_root(options):
    fit = afim.fit(lfilter([1], [1, -0.2], NOISE[2])[:12], (1, 0, 0), **options)
    assert any("too short for the AR part" in warning for warning in fit.warnings)


@pytest.mark.parametrize("rows", [20, 60])
def test_an_ma_root_on_the_unit_circle_has_the_errors_and_profile_of_the_dense_likelihood(rows):
    """The expected information is singular there, and would give a standard error in the hundreds."""
    y = NOISE[1, :rows]

    def concentrated(theta):
        covariance, changes = toeplitz(np.pad([1 + theta**2, theta], (0, rows - 3))), np.diff(y)
        squares = changes @ np.linalg.solve(covariance, changes)
        return -((rows - 1) * np.log(squares) + np.linalg.slogdet(covariance)[1]) / 2

    fit = afim.fit(y, (0, 1, 1), profile=True)
    curvature = (2 * concentrated(-1) - concentrated(-1.001) - concentrated(-0.999)) / 1e-6
    upper = brentq(lambda theta: 2 * (concentrated(-1) - concentrated(theta)) - 3.8415, -1, 0.9)
    assert fit.estimates["ma.L1"] < -0.999 and fit.to_dict()["standard_errors_from"] == "curvature"
    assert fit.standard_errors == pytest.approx([curvature**-0.5], rel=5e-3)
    assert fit.confidence_intervals["ma.L1"] == pytest.approx((-1, upper), abs=2e-3)


@pytest.mark.parametrize(
    ("seed", "rows", "order", "maxima"),
    [(13, 150, (2, 0, 2), [-206.021]), (42, 60, (2, 0, 1), [-70.240, -70.759, -71.451])],
)
def test_points_on_a_ridge_are_followed_to_their_maximum(seed, rows, order, maxima):
    """In an over-fitted model a coarse search stops short of a known maximum, or of a higher one."""
    from statsmodels.tsa.api import ARIMA

    y = afim.simulate(afim.arma(0.5, 0.2), rows, seed=seed)
    fit = afim.fit(y, order)
    values = [fit.regression["mean"]["estimate"], *fit.estimates.values()]
    peer = ARIMA(y, order=order, concentrate_scale=True).loglike(np.array(values))
    assert fit.maxima == pytest.approx(maxima, abs=1e-3) and peer == pytest.approx(maxima[0], abs=1e-3)
