"""`afim.fit` of matrix series, with standard errors."""

import numpy as np
import pytest

import afim


def series(side, lags, length):
    """Weak dynamics under strongly correlated noise, as in asset returns."""
    random = np.random.default_rng(0)

    def factor(diagonal):
        return (diagonal * (np.eye(side) + random.uniform(-1, 1, (side, side)) / side**0.5)).round(2)

    terms = [{"left": factor(0.25 / lag * (-1) ** lag), "right": factor(1)} for lag in range(1, lags + 1)]
    return afim.simulate(afim.marma(terms, covariance=np.eye(side * side) + 2), length, seed=0)


@pytest.mark.parametrize("method", ["ml", "cls"])
@pytest.mark.parametrize(("side", "lags", "length"), [(2, 4, 973), (10, 1, 696)], ids=["2x2", "10x10"])
def test_fit(benchmark, side, lags, length, method):
    matrices = series(side, lags, length)

    def fit():
        return afim.fit(matrices, (lags, 0, 0), method=method).standard_errors

    errors = benchmark.pedantic(fit, rounds=3, warmup_rounds=1)
    assert len(errors) == lags * (2 * side**2 - 1)
    assert min(errors) > 0
