"""Intervals and tests of variances if the likelihood has several maxima, or is greatest at a unit root."""

import numpy as np
import pytest
from scipy import linalg, optimize, signal, stats

import afim

ROWS = np.arange(60)
LEVEL_AND_AR = afim.equations(
    ["y[t] = m[t] + a[t]", "m[t] = m[t-1] + u[t]", "a[t] = phi*a[t-1] + e[t]"],
    observed="y",
    noise={"e": "ve", "u": "vu"},
    parameters={"phi": -0.5, "ve": 1, "vu": 1},
)
CYCLE = afim.equations(
    [
        "y[t] = c[t] + e[t]",
        "c[t] = rho*cos(lam)*c[t-1] + rho*sin(lam)*d[t-1] + k[t]",
        "d[t] = -rho*sin(lam)*c[t-1] + rho*cos(lam)*d[t-1] + j[t]",
    ],
    observed="y",
    noise={"e": "ve", "k": "vc", "j": "vc"},
    parameters={"rho": 0.3, "lam": 2.5, "vc": 1, "ve": 1},
)


def of_differences(y, covariance):
    """The dense log-likelihood of the differences, which are free of a level and of a mean."""
    return stats.multivariate_normal(cov=np.diff(np.diff(covariance), axis=0)).logpdf(np.diff(y))


def highest(log_likelihood, start):
    return -optimize.minimize(lambda x: -log_likelihood(*x), start, method="Nelder-Mead").fun


def test_a_second_maximum_without_the_level_keeps_zero_in_its_interval():
    y = signal.lfilter([1], [1, -0.9], [0, *np.random.default_rng(2).normal(size=159)])[100:]
    fit = afim.fit(y, model=LEVEL_AND_AR)
    null = highest(lambda a, v: of_differences(y, np.exp(v) * linalg.toeplitz(np.tanh(a) ** ROWS)), [1, 1])
    assert fit.estimates["vu"] > 0.5
    assert fit.p_values["vu"] == pytest.approx(
        stats.chi2.sf(2 * (fit.log_likelihood - null), 1) / 2, rel=1e-3
    )
    assert fit.confidence_intervals["vu"][0] == 0
    assert fit.confidence_intervals["ve"][1] > 1


def test_a_profile_is_followed_along_a_unit_root():
    y = np.random.default_rng(5).normal(size=60).cumsum()
    fit = afim.fit(y, model=LEVEL_AND_AR)
    upper = fit.confidence_intervals["ve"][1]  # there the autoregression is the whole random walk
    assert 2 * (fit.log_likelihood - stats.norm.logpdf(np.diff(y), 0, upper**0.5).sum()) == pytest.approx(
        3.84, abs=0.05
    )


@pytest.mark.thorough
def test_a_fixed_sinusoid_leaves_the_noise_its_interval_and_the_cycle_no_test():
    y = 10 + 2 * np.cos(0.6 * ROWS + 1) + np.random.default_rng(0).normal(size=60)
    fit = afim.fit(y, model=CYCLE)

    def fixed_cycle(frequency, size, noise):
        return of_differences(
            y, np.exp(size) * linalg.toeplitz(np.cos(frequency * ROWS)) + noise * np.eye(60)
        )

    best = highest(fixed_cycle, [0.6, 1, 1])
    upper = fit.confidence_intervals["ve"][1]
    assert 2 * (best - highest(lambda *x: fixed_cycle(*x, upper), [0.6, 1])) == pytest.approx(3.84, abs=0.05)
    assert fit.confidence_intervals["vc"][0] == 0
    assert fit.p_values["vc"] is None
    assert fit.p_values["ve"] < 1e-4
    assert "If vc is 0, rho and lam have no effect" in " ".join(str(fit).split())
    assert not any("differencing" in warning for warning in fit.warnings)


@pytest.mark.thorough
def test_a_cycle_at_frequency_zero_is_pointed_out():
    y = signal.lfilter([1], [1, -0.8], [0, *np.random.default_rng(1).normal(size=159)])[100:]
    assert any("frequency of a cycle at 0" in warning for warning in afim.fit(y, model=CYCLE).warnings)


def test_a_plan_warns_of_the_variance_that_has_no_valid_test():
    warnings = [w for w in afim.check(LEVEL_AND_AR, rows=100).warnings if "Davies" in w]
    assert len(warnings) == 1
    assert "If ve is 0, phi has no effect" in warnings[0]


def test_a_plan_warns_of_the_bias_from_estimating_the_mean():
    """Each constant-like regressor biases an AR(1) by −(1 + φ)/n (Marriott and Pope 1954)."""
    (warning,) = [w for w in afim.check(afim.arma(0.4), rows=64, step="50%:1").warnings if "biases" in w]
    assert float(warning.split("about ")[1].split(",")[0]) == pytest.approx(-2 * 1.4 / 64, rel=0.15)
    assert not [w for w in afim.check(afim.arma(0.4), rows=640, step="50%:1").warnings if "biases" in w]


@pytest.mark.parametrize("date", ["2026-01", "2026/01", "2026-01-15"])
def test_a_date_is_not_taken_for_arithmetic_on_rows(date):
    with pytest.raises(afim.InputError, match="looks like a date"):
        afim.check(afim.arma(0.4), rows=3000, step=date)
