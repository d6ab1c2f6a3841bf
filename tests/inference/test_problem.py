"""One parameter vector for dynamics, variances and means, and independent units, against dense formulas."""

import dense
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import afim
from afim.inference.covariance import expected_covariance
from afim.inference.dataset import Dataset, Unit
from afim.inference.expected import ExpectedInformation
from afim.inference.maximum_likelihood import maximum_likelihood
from afim.inference.sampling import simulate_unit
from afim.inference.solver import Solver
from afim.model.model import form_of
from afim.model.sample import Gap

SAMPLES = [((), 25), ((Gap(3, 4),), 12), ((), 18)]
SHARED = afim.equations(
    ["y[t] = b*step[t] + n[t]", "n[t] = c + phi*n[t-1] + e[t]"],
    observed="y",
    noise={"e": "sigma2"},
    inputs={"step": {"step": 6}},
    parameters={"phi": 0.6, "sigma2": 1.5, "c": 2, "b": -1},
)
FREE = afim.arma(["phi"], parameters={"phi": 0.6}, covariance=1.5).replace(
    regressors={"c": {"trend": 0, "coefficient": 2}, "b": {"step": 6, "coefficient": -1}}
)


def solver_with(mean):
    return Solver(form_of(mean))


def designs_of(solver):
    return [solver.design(solver.form.sample._replace(missing=gaps), rows) for gaps, rows in SAMPLES]


def moments(mean, gaps, rows):
    times = np.array([t for t in range(1, rows + 1) if not (gaps and 3 <= t <= 4)])

    def at(point):
        phi, variance, c, b = point
        level = c / (1 - phi) if mean is SHARED else c
        return level + b * (times >= 6), variance / (1 - phi**2) * phi ** np.abs(
            np.subtract.outer(times, times)
        )

    return at


@pytest.mark.parametrize("mean", [SHARED, FREE], ids=["shared", "free"])
def test_the_informations_of_units_add(mean):
    solver = solver_with(mean)
    values = solver.parameters.values
    designs = designs_of(solver)
    covariance = expected_covariance(ExpectedInformation(solver, values), designs)
    information = sum(dense.information(moments(mean, *each), values) for each in SAMPLES)
    assert covariance.names == ("phi", "sigma2", "c", "b")
    assert covariance.matrix == pytest.approx(np.linalg.inv(information), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("mean", [SHARED, FREE], ids=["shared", "free"])
def test_the_estimate_from_several_units_is_the_dense_one(mean):
    solver, random = solver_with(mean), np.random.default_rng(1)
    designs = designs_of(solver)
    data = [simulate_unit(solver, design, random)[0] for design in designs]
    estimate = maximum_likelihood(solver, Dataset([Unit(*pair) for pair in zip(designs, data, strict=True)]))

    def loss(point):
        pairs = zip(SAMPLES, data, strict=True)
        return -sum(
            multivariate_normal(*moments(mean, *each)(point)).logpdf(y[np.isfinite(y)]) for each, y in pairs
        )

    bounds = [(-0.95, 0.95), (0.1, 10), (None, None), (None, None)]
    reference = minimize(loss, solver.parameters.values, bounds=bounds, tol=1e-13)
    assert estimate.log_likelihood == pytest.approx(-reference.fun, abs=1e-7)
    assert estimate.values == pytest.approx(reference.x, abs=1e-4)
