"""One parameter vector for dynamics, variances and means, and independent units, against dense formulas."""

import dense
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import multivariate_normal

import afim
from afim.algebra import formulas
from afim.inference.covariance import expected_covariance
from afim.inference.dataset import Dataset, Unit
from afim.inference.expected import ExpectedInformation
from afim.inference.maximum_likelihood import maximum_likelihood
from afim.inference.sampling import simulate_unit
from afim.inference.solver import Solver
from afim.model.mean import MeanFunction, MeanTerm
from afim.model.model import form_of
from afim.model.regressors import Position, Regressor
from afim.model.sample import Gap, Sample

STEP = Regressor("step", "step", (), at=Position(6))
SAMPLES = [(Sample(), 25), (Sample(missing=(Gap(3, 4),)), 12), (Sample(), 18)]
SHARED = MeanFunction(
    (MeanTerm(None, 0, formulas.parse("c/(1 - phi)")), MeanTerm(STEP, 0, "b")), (("c", 2.0), ("b", -1.0))
)
FREE = MeanFunction((MeanTerm(None, 0, "c"), MeanTerm(STEP, 0, "b")), (("c", 2.0), ("b", -1.0)))


def solver_with(mean):
    model = afim.Model({"ar": ["phi"], "parameters": {"phi": 0.6}, "covariance": 1.5})
    return Solver(form_of(model)._replace(mean=mean))


def moments(mean, sample, rows):
    times = np.array([t for t in range(1, rows + 1) if not (sample.missing and 3 <= t <= 4)])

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
    designs = [solver.design(*each) for each in SAMPLES]
    covariance = expected_covariance(ExpectedInformation(solver, values), designs)
    information = sum(dense.information(moments(mean, *each), values) for each in SAMPLES)
    assert covariance.names == ("phi", "sigma2", "c", "b")
    assert covariance.matrix == pytest.approx(np.linalg.inv(information), rel=1e-5, abs=1e-9)


@pytest.mark.parametrize("mean", [SHARED, FREE], ids=["shared", "free"])
def test_the_estimate_from_several_units_is_the_dense_one(mean):
    solver, random = solver_with(mean), np.random.default_rng(1)
    designs = [solver.design(*each) for each in SAMPLES]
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
