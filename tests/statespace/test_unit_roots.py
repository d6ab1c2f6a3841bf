"""The Kalman filter with diffuse states, against generalised least squares on the whole sample."""

import numpy as np
import pytest

import afim
from afim.inference.dataset import Unit
from afim.inference.design import Design
from afim.inference.solver import Solver
from afim.model.model import form_of
from afim.statespace.schedule import Schedule

PARTS = [
    "X[t] = X[t-1] + N[t]",
    "X[t] = 2*X[t-1] - X[t-2] + N[t] + 0.3*N[t-3]",
    "X[t] + X[t-1] + X[t-2] + X[t-3] + X[t-4] = N[t]",
    "X[t] = X[t-4] + N[t]",
    "X[t] = X[t-1] - X[t-2] + N[t]",
    "X[t] = 1.2*X[t-1] - X[t-2] + N[t-1]",
    "X[t] = 1.4*X[t-1] - 0.4*X[t-2] + N[t]",
    "X[t] = -X[t-1]",
    "2*X[t] = 0.6*X[t-1] + N[t]",
]
BURN_IN = 40  # rows, in which the stable parts forget their start


def random_process(random):
    """Series that load on some hidden parts, and on each other. One may have no unit root."""
    parts = [PARTS[k] for k in random.choice(len(PARTS), random.integers(1, 4))]
    equations = [part.replace("X", f"x{k}").replace("N", f"u{k}") for k, part in enumerate(parts)]
    series = [f"y{k}" for k in range(random.integers(1, 4))]
    for k, name in enumerate(series):
        terms = [
            f"{random.integers(1, 20) / 7:.2f}*x{j}[t-{random.integers(1, 3)}]" for j in range(len(parts))
        ]
        terms = [term for term in terms if k == len(series) - 1 or random.integers(2)]
        terms += [f"0.3*y{k - 1}[t]"] * (k > 0 and random.integers(2))
        equations.append(f"{name}[t] = " + " + ".join([*terms, f"a*{name}[t-1]", f"e{k}[t]"]))
    noise = {f"u{k}": 0.5 for k, part in enumerate(parts) if "N" in part}
    noise |= {f"e{k}": 1 for k in range(len(series))}
    keys = {"observed": series, "equations": equations, "noise": noise, "parameters": {"a": 0.3}}
    solver = Solver(form_of(afim.Model({"kind": "equations", **keys})))
    return solver.state_space(solver.parameters.values)


def dense_covariance_and_diffuse_paths(process, rows):
    """The covariance of a sample that started long before, and the paths that its unit roots allow."""
    transition, shocks = process.dynamics()
    responses = [np.eye(process.states)[process.observed_rows]]
    for _ in range(rows + BURN_IN):
        responses.append(responses[-1] @ transition)
    spread = np.block(
        [
            [responses[t - s] if s <= t else 0 * responses[0] for s in range(rows + BURN_IN)]
            for t in range(BURN_IN, BURN_IN + rows)
        ]
    )
    weighted = (spread.reshape(len(spread), -1, process.states) @ shocks).reshape(spread.shape)
    return weighted @ spread.T, np.vstack(responses[BURN_IN : BURN_IN + rows])


@pytest.mark.parametrize("seed", range(40))
def test_the_likelihood_is_the_dense_one(seed):
    random = np.random.default_rng(seed)
    process, rows = random_process(random), 60
    seen = random.uniform(size=(rows, len(process.observed_rows))) >= random.choice([0, 0.2, 0.6])
    covariance, paths = dense_covariance_and_diffuse_paths(process, rows)
    axes, sizes, _ = np.linalg.svd(paths[seen.ravel()])
    contrasts = axes[:, np.count_nonzero(sizes > 1e-8) :].T
    absorbed = paths @ random.normal(size=process.states) * (sizes[0] > 1e-8)
    data = np.column_stack([random.normal(size=(seen.size, 2)), absorbed])

    columns = data.reshape(*seen.shape, -1)
    white = (
        Unit(Design(Schedule(np.where(seen, 0, np.inf)), columns[..., 1:]), columns[..., 0])
        .innovations(process)
        .whitened
    )
    flat = contrasts @ data[seen.ravel(), :2]
    wanted = flat.T @ np.linalg.solve(
        contrasts @ covariance[seen.ravel()][:, seen.ravel()] @ contrasts.T, flat
    )
    assert len(white) == len(contrasts)
    assert white[:, :2].T @ white[:, :2] == pytest.approx(wanted, rel=1e-5, abs=1e-5)
    assert not white[:, 2].any()


def test_a_shared_component_without_noise_has_no_finite_figures_if_a_parameter_moves_it():
    lines = ["p[t] = x[t] + e[t]", "q[t] = a*q[t-1] + x[t] + f[t]", "x[t] = -x[t-1]"]
    keys = {"observed": ["p", "q"], "noise": {"e": "ve", "f": "vf"}}
    model = afim.equations(lines, parameters={"a": 0.3, "ve": 1, "vf": 1}, **keys)
    found = afim.check(model, rows=2000)
    assert found.finite is None and "in a way that depends on a, so" in " ".join(str(found).split())
    errors = afim.check(model.replace(fixed=["a"]), rows=2000).finite["standard_errors"]
    assert errors == pytest.approx({"ve": 0.001**0.5, "vf": 0.001**0.5}, rel=1e-3)
