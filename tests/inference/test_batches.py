"""Batches of short units against the Kalman filter run on each unit alone."""

from pathlib import Path

import numpy as np
import pytest

import afim
from afim.inference.dataset import Dataset, Unit
from afim.inference.expected import ExpectedInformation
from afim.inference.kenward_roger import RestrictedInformation
from afim.inference.panel import StackedUnits, UnitBatch, stacked_dataset, unit_residuals
from afim.inference.problem import Problem
from afim.inference.restricted import restricted_dataset
from afim.inference.sampling import simulate_units
from afim.inference.solver import Solver
from afim.inference.transforms import IdentityTransform
from afim.model.model import form_of, sample_of

STUDIES = Path(__file__).parents[1] / "studies"


def equations(*lines, noise, **keys):
    return afim.Model({"kind": "equations", "observed": ["y"], "equations": lines, "noise": noise, **keys})


MODELS = {
    "two series": afim.load(STUDIES / "cross-lagged-panel.toml"),
    "random slope on a lagged input": equations(
        "y[t] = m + k + w[t] + e[t]",
        "w[t] = f*w[t-1] + (b + j)*x[t-1]",
        noise={"e": "s"},
        unit_effects={"k": "vk", "j": "vj"},
        parameters={"m": 3, "f": 0.5, "b": 1, "s": 1, "vk": 2, "vj": 0.3},
        inputs={"x": [1, 0, 1, 1, 0]},
    ),
    "local level with a drift": equations(
        "y[t] = w[t] + b*x[t] + e[t]",
        "w[t] = w[t-1] + d + u[t]",
        noise={"e": "s", "u": "q"},
        parameters={"d": 0.3, "b": 1, "s": 1, "q": 0.5},
        inputs={"x": [1, 0, 1, 1, 0]},
    ),
    "ARIMA with a regression": afim.Model(
        {"ar": [0.5], "sample": {"rows": 5, "difference": 1, "mean": 1}, "regressors": {"z": {"step": 3}}}
    ),
}


def stacked(model, count=90):
    solver, random = Solver(form_of(model)), np.random.default_rng(0)
    design = solver.design(sample_of(model)._replace(units=count), sample_of(model).length())
    values = simulate_units(solver, design, random)
    values[count // 2 :][random.random(values[count // 2 :].shape) < 0.15] = np.nan
    if x := design.forcing.get("x"):
        listed = np.pad(
            random.integers(0, 2, (count, 5)) * (np.arange(count) % 3 == 0)[:, None],
            ((0, 0), (x.lead, 0)),
            "edge",
        )
        design = design._replace(forcing={**design.forcing, "x": x._replace(values=listed * 1.0)})
    return solver, StackedUnits(design, values)


def one_by_one(units):
    singles = []
    for index, variances in enumerate(units.variances()):
        design, values = units.take(index)
        singles.append(
            Unit(design._replace(schedule=design.schedule._replace(measurement_variances=variances)), values)
        )
    return Dataset(singles)


@pytest.mark.parametrize("name", MODELS)
def test_a_batch_has_the_likelihood_and_the_information_of_its_units(name):
    solver, units = stacked(MODELS[name])
    batched, singles = stacked_dataset(solver, [units]), one_by_one(units)
    (batch,) = batched.units
    assert isinstance(batch, UnitBatch) and len(batch.batch.classes) < 90
    values, count = solver.parameters.values, solver.parameters.nonlinear
    ours, theirs = (
        RestrictedInformation(solver, [u.design for u in d.units], values) for d in (batched, singles)
    )
    for gradient in np.eye(len(values)):
        assert ours.contrast(gradient)[:3] == pytest.approx(
            theirs.contrast(gradient)[:3], rel=1e-7, abs=1e-12
        )
    factors = [
        ExpectedInformation(solver, values).factor([u.design for u in d.units]) for d in (batched, singles)
    ]
    assert factors[0].T @ factors[0] == pytest.approx(factors[1].T @ factors[1], abs=1e-8)

    points = values[:count] + np.vstack([np.zeros(count), 1e-3 * np.eye(count)])
    for restrict in (lambda d: d, lambda d: restricted_dataset(solver, d, values, ours.mean_only)):
        problems = [Problem(restrict(d), IdentityTransform(solver)) for d in (batched, singles)]
        assert problems[0].values(points) == pytest.approx([problems[1].value(p) for p in points], rel=1e-11)

    whitened = unit_residuals(solver, units, values)[1]
    expected = Problem(singles, IdentityTransform(solver)).innovations(values[:count]).whitened
    assert whitened[np.isfinite(whitened)] == pytest.approx(
        expected @ np.append(1, -values[count:]), abs=1e-9
    )


def test_simulated_units_have_the_moments_of_the_model():
    model = equations(
        "y[t] = m + k + n[t]",
        "n[t] = phi*n[t-1] + e[t]",
        noise={"e": "s"},
        unit_effects={"k": "v"},
        parameters={"m": 3, "phi": 0.6, "s": 0.64, "v": 2},
    )
    solver = Solver(form_of(model))
    design = solver.design(sample_of(model)._replace(units=50_000), 4)
    y = simulate_units(solver, design, np.random.default_rng(0))[..., 0]
    assert y.mean(axis=0) == pytest.approx(3, abs=0.03)
    assert np.cov(y.T) == pytest.approx(2 + 0.6 ** np.abs(np.subtract.outer(range(4), range(4))), abs=0.06)
