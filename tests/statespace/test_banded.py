"""The banded factorisation gives the innovations of the Kalman filter, or leaves the sample to it."""

import numpy as np
import pytest

import afim
from afim.inference.solver import Solver
from afim.model.model import form_of
from afim.statespace.schedule import Schedule

TREND = ["m[t] = m[t-1] + b[t-1] + u[t]", "b[t] = b[t-1] + z[t]"]
MODELS = {
    "level": ["y[t] = m[t] + e[t]", "m[t] = m[t-1] + u[t] + z[t-2]"],
    "trend": ["y[t] = m[t] + e[t]", *TREND],
    "season": ["y[t] = m[t] + s[t] + e[t]", *TREND, "s[t] = -s[t-1] - s[t-2] - s[t-3] + u[t-1]/3"],
    "harmonic": ["y[t] = s[t] + e[t] + z[t-1]", "s[t] = 2*cos(2*pi/5)*s[t-1] - s[t-2] + u[t]"],
}


def solver_of(lines, **more):
    values = {"ve": 1.5, "vu": 0.4, "vz": 0.02}
    noise = {name[1]: name for name in values}
    return Solver(form_of(afim.equations(lines, observed="y", noise=noise, parameters=values | more)))


def both(solver, vectors, missing, columns):
    columns = columns * ~missing[:, None]
    schedule = Schedule(np.where(missing, np.inf, 0)[:, None])
    banded = solver.moving_average.innovations(solver.covariance(vectors), missing, columns)
    return banded, solver.state_space(vectors).innovations(schedule, columns[:, None])


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(
    "gaps", [[], [0, 1, 3], [2, 6, 10, 59], list(range(20, 35)), list(range(1, 60, 4)), list(range(0, 60, 3))]
)
def test_the_innovations_are_the_kalman_filters(name, gaps):
    random, missing = np.random.default_rng(1), np.isin(np.arange(60), gaps)
    columns = np.column_stack([random.normal(size=60).cumsum(), np.arange(60) > 40, np.ones(60)])
    vectors = np.array([[1.5, 0.4, 0.02], [0, 1, 0], [2e9, 1e9, 0]])
    banded, filtered = both(solver_of(MODELS[name]), vectors, missing, columns)
    assert banded.indices.tolist() == filtered.indices.tolist()
    assert banded.standard_deviations == pytest.approx(filtered.standard_deviations, rel=1e-8)
    errors = [part.whitened * part.standard_deviations[..., None] for part in (banded, filtered)]
    assert errors[0] == pytest.approx(errors[1], abs=1e-7)


def test_a_long_deterministic_trend_is_left_to_the_filter():
    columns, missing = np.random.default_rng(1).normal(size=(3000, 1)), np.zeros(3000, bool)
    solver = solver_of(MODELS["trend"])
    assert both(solver, np.array([1.0, 0, 0]), missing, columns)[0] is None
    banded, filtered = both(solver, np.array([1.0, 1e-2, 1e-4]), missing, columns)
    assert banded.concentrate().log_likelihood == pytest.approx(
        filtered.concentrate().log_likelihood, abs=1e-8
    )


@pytest.mark.parametrize(
    ("line", "parameters"),
    [
        ("c[t] = 0.5*c[t-1] + z[t]", {}),
        ("c[t] = 0.001*c[t-1] + z[t]", {}),
        ("c[t] = c[t-1] + z[t]", {}),
        ("c[t] = z[t] + a*z[t-1]", {"a": 0}),
        ("c[t] = z[t] + a^2*z[t-1]", {"a": 0}),
    ],
)
def test_other_dynamics_are_left_to_the_filter(line, parameters):
    lines = ["y[t] = m[t] + c[t] + e[t]", "m[t] = m[t-1] + u[t]", line]
    assert solver_of(lines, **parameters).moving_average is None


def test_a_trigonometric_season_is_a_moving_average_despite_rounding():
    lines = [
        "y[t] = c[t] + m[t] + e[t]",
        "m[t] = m[t-1] + u[t]",
        "c[t] = cos(2*pi/3)*c[t-1] + sin(2*pi/3)*d[t-1] + z[t]",
        "d[t] = cos(2*pi/3)*d[t-1] - sin(2*pi/3)*c[t-1]",
    ]
    columns, missing = np.random.default_rng(2).normal(size=(40, 1)), np.isin(np.arange(40), [1, 9, 12, 13])
    banded, filtered = both(solver_of(lines), np.array([1.5, 0.4, 0.02]), missing, columns)
    assert banded.whitened == pytest.approx(filtered.whitened, abs=1e-10)
