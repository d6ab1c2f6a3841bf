"""The banded factorisation gives the innovations of the Kalman filter, or leaves the sample to it."""

import numpy as np
import pytest

import afim
from afim.inference.dataset import Unit
from afim.inference.design import Design
from afim.inference.expected import ExpectedInformation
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
WITH_COEFFICIENTS = {
    "autoregression and noise": ["y[t] = c[t] + e[t] + b*z[t-3]", "c[t] = a*c[t-1] + u[t]"],
    "loading": ["y[t] = m[t] + b*c[t] + e[t]", "m[t] = m[t-1] + u[t]", "2*c[t] = a*c[t-4] + z[t]"],
    "cycle": [
        "y[t] = m[t] + c[t] + e[t]",
        "m[t] = m[t-1] + u[t]",
        "c[t] = a*cos(b)*c[t-1] + a*sin(b)*d[t-1] + z[t]",
        "d[t] = a*cos(b)*d[t-1] - a*sin(b)*c[t-1] + z[t-1]",
    ],
    "damped trend": [
        "y[t] = m[t] + e[t]",
        "m[t] = m[t-1] + g[t-1] + u[t] + b*u[t-1]",
        "g[t] = a*g[t-1] + z[t]",
    ],
}
GAPS = [[], [0, 1, 3], [2, 6, 10, 59], list(range(20, 35)), list(range(1, 60, 4)), list(range(0, 60, 3))]


def solver_of(lines, **more):
    values = {"ve": 1.5, "vu": 0.4, "vz": 0.02}
    noise = {name[1]: name for name in values}
    return Solver(form_of(afim.equations(lines, observed="y", noise=noise, parameters=values | more)))


def both(solver, vectors, missing, columns):
    unit = unit_of(missing, columns)
    banded = solver.differenced_sample(unit).innovations(
        solver.reduced_form(vectors), solver.covariance(vectors)
    )
    return banded, unit.innovations(solver.state_space(vectors))


def unit_of(missing, columns):
    columns = columns * ~missing[:, None]
    design = Design(Schedule(np.where(missing, np.inf, 0)[:, None]), columns[:, None, 1:])
    return Unit(design, columns[:, :1])


@pytest.mark.parametrize("name", MODELS | WITH_COEFFICIENTS)
@pytest.mark.parametrize("gaps", GAPS)
def test_the_innovations_are_the_kalman_filters(name, gaps):
    random, missing = np.random.default_rng(1), np.isin(np.arange(60), gaps)
    columns = np.column_stack([random.normal(size=60).cumsum(), np.arange(60) > 40, np.ones(60)])
    vectors = np.array([[1.5, 0.4, 0.02, 0.6, 0.3], [0, 1, 0, 0, 0], [2e9, 1e9, 1e8, -0.99, 2]])
    solver = solver_of(MODELS[name]) if name in MODELS else solver_of(WITH_COEFFICIENTS[name], a=0, b=0)
    banded, filtered = both(solver, vectors[:, : solver.parameters.nonlinear], missing, columns)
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


@pytest.mark.parametrize("line", ["c[t] = c[t-1] + z[t]", "c[t] = 2*c[t-1] - c[t-2] + z[t]"])
def test_unit_roots_that_the_series_cannot_tell_apart_are_left_to_the_filter(line):
    solver = solver_of(["y[t] = m[t] + c[t] + e[t]", "m[t] = m[t-1] + u[t]", line])
    assert solver.differenced_sample(unit_of(np.zeros(30, bool), np.ones((30, 1)))) is None


def test_an_explosive_component_has_no_likelihood():
    solver, columns = solver_of(WITH_COEFFICIENTS["damped trend"], a=0, b=0), np.ones((30, 1))
    with pytest.raises(np.linalg.LinAlgError):
        both(solver, np.array([1, 1, 1, 1.01, 0]), np.zeros(30, bool), columns)


@pytest.mark.parametrize("loading", [1e-9, 1e9])
def test_the_units_of_a_component_do_not_matter(loading):
    solver = solver_of(WITH_COEFFICIENTS["loading"], a=0.5, b=1)
    columns, missing = np.random.default_rng(3).normal(size=(40, 1)), np.zeros(40, bool)
    scaled = both(solver, np.array([1.5, 0.4, loading**-2, 0.7, loading]), missing, columns)[0]
    filtered = both(solver, np.array([1.5, 0.4, 1, 0.7, 1]), missing, columns)[1]
    assert scaled.whitened == pytest.approx(filtered.whitened, abs=1e-10)


@pytest.mark.parametrize("gaps", GAPS[:3])
@pytest.mark.parametrize(
    "lines", [MODELS["season"], ["y[t] = c[t] + e[t] + z[t-1]", "c[t] = 0.8*c[t-1] + u[t]"]]
)
def test_the_information_of_a_short_series_is_the_kalman_filters(lines, gaps, monkeypatch):
    solver = solver_of(lines)
    columns = np.column_stack([np.zeros(60), np.arange(60) > 40, np.arange(60) ** 2])
    design = unit_of(np.isin(np.arange(60), gaps), columns).design._replace(units=3)
    solver.parameters.names += ["step", "square"]
    information = ExpectedInformation(solver, solver.parameters.values)
    dense = information._of_short_series(design, True)
    monkeypatch.setattr(information, "_of_short_series", lambda *_: None)
    for ours, filtered in zip(dense, information.by_unit([design], with_sensitivities=True)[0], strict=True):
        assert ours == pytest.approx(filtered, rel=1e-7, abs=1e-8)


def test_a_trigonometric_season_has_no_stationary_roots_despite_rounding():
    lines = [
        "y[t] = c[t] + m[t] + e[t]",
        "m[t] = m[t-1] + u[t]",
        "c[t] = cos(2*pi/3)*c[t-1] + sin(2*pi/3)*d[t-1] + z[t]",
        "d[t] = cos(2*pi/3)*d[t-1] - sin(2*pi/3)*c[t-1]",
    ]
    columns, missing = np.random.default_rng(2).normal(size=(40, 1)), np.isin(np.arange(40), [1, 9, 12, 13])
    solver, vector = solver_of(lines), np.array([1.5, 0.4, 0.02])
    banded, filtered = both(solver, vector, missing, columns)
    assert solver.reduced_form(vector).ar == pytest.approx([1])
    assert banded.whitened == pytest.approx(filtered.whitened, abs=1e-10)


def test_an_arma_model_with_a_cosine_is_not_taken_for_a_system_of_equations():
    model = afim.Model({"kind": "varmax", "ar": ["2*r*cos(w)", "-r^2"], "parameters": {"r": 0.8, "w": 1}})
    assert Solver(form_of(model)).differenced_sample(unit_of(np.zeros(30, bool), np.ones((30, 1)))) is None
