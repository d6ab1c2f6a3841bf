"""The tests of the series before a MARMA fit, against statsmodels'."""

import warnings

import numpy as np
import pytest
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.stattools import kpss

import afim
from afim.estimation import diagnostics

STEPS = afim.simulate(afim.arma([np.diag([0.5, -0.4])]), 600, seed=2)
PRICES = np.exp(0.01 * (STEPS + 0.3).cumsum(axis=0))


def peer(series):
    with warnings.catch_warnings(action="ignore"):  # that the statistic is beyond its table
        statistic, _, lags, _ = kpss(series, "c", "auto")
    return pytest.approx((statistic, lags))


def test_prices_are_not_stationary_and_their_log_rates_are():
    fit = afim.fit(PRICES, (1, 1, 0), shape=(2, 1), log=True, mean=True, lags=20, starts=1)
    for own, prices in zip(fit.series_tests, PRICES.T, strict=True):
        rates = np.diff(np.log(prices))
        assert own.kpss_raw[:2] == peer(prices)
        assert own.kpss[:2] == peer(rates)
        assert own.kpss_raw.p_value < 1e-4 < 0.05 < own.kpss.p_value
        statistic, p_value = acorr_ljungbox(rates, [20]).iloc[0]
        assert own.ljung_box == pytest.approx((statistic, 20, p_value), rel=1e-6, abs=0)
    assert fit.to_dict()["series_tests"][1]["kpss"] == fit.series_tests[1].kpss._asdict()
    assert "KPSS as given" in fit.to_text()
    assert not any("KPSS" in line for line in fit.warnings)


def test_a_trend_is_named():
    drifting = STEPS + np.outer(np.linspace(0, 2, len(STEPS)), [0, 1])
    fit = afim.fit(drifting, (1, 0, 0), shape=(2, 1), starts=1)
    assert fit.series_tests[0].kpss_raw is None
    assert "rejects stationarity for series 2:" in fit.warnings[0]


@pytest.mark.parametrize(
    ("point", "tail"), [(0.02480, 0.99), (0.34730, 0.1), (0.46136, 0.05), (0.74346, 0.01), (1.16786, 0.001)]
)
def test_the_percentage_points_of_cramer_and_von_mises(point, tail):
    assert diagnostics._bridge_tail(point) == pytest.approx(tail, rel=1e-4)


@pytest.mark.parametrize("point", [5.0, 50.0, 5000.0])
def test_the_far_tail(point):
    assert 0 <= diagnostics._bridge_tail(point) < 1e-10
