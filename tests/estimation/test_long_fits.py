"""The short cuts that long series and long seasons take."""

import numpy as np
import pytest

import afim
from afim.estimation import covariance
from afim.estimation.arima import search


@pytest.mark.parametrize(
    ("model", "order", "missing"),
    [
        (afim.arma(0.5, 0.3), (1, 0, 1), 0.05),
        (afim.arma(0.02), (1, 0, 1), 0),  # a ridge, with several maxima
        (afim.arma([0, 0.5]), (1, 0, 1), 0),  # the wrong model, with two
        (afim.arma(0.5), (1, 1, 1), 0),  # a maximum on the unit circle
    ],
)
def test_screening_the_starts_loses_no_maximum(monkeypatch, model, order, missing):
    y = np.array(afim.simulate(model, 1200, seed=3)).ravel()
    y[np.random.default_rng(0).uniform(size=len(y)) < missing] = np.nan
    screens, whittle = [], search.whittle_problem
    monkeypatch.setattr(
        search, "whittle_problem", lambda given: screens.append(whittle(given)) or screens[-1]
    )
    screened = afim.fit(y, order).log_likelihood
    assert screens[0] is not None
    monkeypatch.setattr(search, "whittle_problem", lambda given: None)
    assert screened == pytest.approx(afim.fit(y, order).log_likelihood, abs=1e-3)


def test_the_curvature_stands_in_for_the_expected_information(monkeypatch, tmp_path):
    y = afim.simulate(afim.arma(0.5, seasonal={"period": 7, "ma": [0.4]}), 900, seed=1)
    options = {"seasonal": (0, 0, 1, 7), "xreg": 1.0 * (np.arange(900) > 450)}
    expected = afim.fit(y, (1, 0, 0), **options).to_dict()
    monkeypatch.setattr(covariance, "MEDIUM_BUDGET", 1)
    found = afim.fit(y, (1, 0, 0), **options)
    curved = found.to_dict()
    assert (expected["standard_errors_from"], curved["standard_errors_from"]) == ("expected", "curvature")
    assert curved["standard_errors"] == pytest.approx(expected["standard_errors"], rel=0.06)
    assert afim.check(found.model).to_dict()["standard_errors"] == pytest.approx(curved["standard_errors"])
