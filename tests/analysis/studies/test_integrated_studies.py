"""Random panels with unit roots, lagged inputs, unit effects on inputs, unequal groups and a `first_row`.

The rank, the standard errors, a derived quantity and the exact matrix are compared with the dense formula.
"""

from random import Random

import numpy as np
import pytest
from dense_studies import information_factor, random_rule

import afim

TRENDS = {
    "random walk": (["w[t] = w[t-1]"], ["w"]),
    "root at -1": (["w[t] = -w[t-1]"], ["w"]),
    "integrated twice": (["w[t] = w[t-1] + slope[t-1]", "slope[t] = slope[t-1]"], ["w", "slope"]),
    "stationary": (["w[t] = f*w[t-1]"], []),
}


def random_panel(seed):
    """The keys of a study, and its variables with a unit root."""
    random = Random(seed)
    equations, walks = random.choice(list(TRENDS.values()))
    values = {"s": 0.5, "q": 1.25, "b": 0.75, "c": -1.5, "g": 0.25} | ({} if walks else {"f": 0.3})
    lags = random.sample(range(4), 2)
    driven = f"{equations[-1]} + b*u[t-{lags[0]}] + c*u[t-{lags[1]}] + z[t-1] + h[t]"
    effects = {}
    if random.random() < 0.5:
        driven += f" + j*u[t-{random.randint(0, 2)}]"
        effects["j"], values["vj"] = "vj", 0.5
    output = "y[t] = w[t] + e[t]"
    if random.random() < 0.5:
        output += " + (m + k)*v[t-1]"
        effects["k"], values["vk"], values["m"] = "vk", 1, 2
    equations = [output, *equations[:-1], driven, "z[t] = g*z[t-1] + v[t]"]

    def group():
        rows = random.randint(5, 9)
        inputs = {name: random_rule(random, rows) for name in "uv"}
        pattern = random.choice(["1", "1", "110", "011", "10"])
        return {"units": random.randint(1, 9), "rows": rows, "pattern": pattern, "inputs": inputs}

    sample = {"groups": [group() for _ in range(random.randint(1, 2))], "first_row": random.choice([1, 3, 6])}
    keys = {"kind": "equations", "observed": ["y"], "equations": equations, "noise": {"e": "s", "h": "q"}}
    return keys | {"parameters": values, "sample": sample, "unit_effects": effects}, walks


def from_first_row_of_file(keys):
    """The same study, with the rows before `first_row` included and missing."""
    skipped, groups = keys["sample"]["first_row"] - 1, []
    for group in keys["sample"]["groups"]:
        rows, inputs = group["rows"], {}
        for name, rule in group["inputs"].items():
            if "values" in rule:
                rule = {"values": rule["values"][:1] * skipped + rule["values"]}
            inputs[name] = {"step": skipped + rows // 2 + 1} if rule == {"step": "50%"} else rule
        pattern = "0" * skipped + group["pattern"] * rows
        groups.append(group | {"rows": skipped + rows, "pattern": pattern, "inputs": inputs})
    return keys | {"sample": {"rows": None, "groups": groups}}


def verify(seed):
    keys, walks = random_panel(seed)
    # A longer past would lose digits to the trends that are integrated twice.
    factor = information_factor(from_first_row_of_file(keys), walks, burn_in=25)
    count = factor.shape[1]
    _, values, axes = np.linalg.svd(np.vstack([factor, np.zeros((count, count))]), full_matrices=False)
    assert not ((values > 1e-8) & (values < 1e-6)).any(), "the reference cannot tell the rank"
    rank = int((values > 1e-7).sum())

    def standard_error(gradient):
        is_estimable = np.linalg.norm(axes[rank:] @ gradient) < 1e-6
        return np.linalg.norm(axes[:rank] @ gradient / values[:rank]) if is_estimable else 0

    model = afim.Model(keys)
    result = afim.check(model, derived={"total": "b + c"})
    assert result.rank == rank
    errors = [error or 0 for error in result.sample_standard_errors or [None] * count]
    assert errors == pytest.approx(list(map(standard_error, np.eye(count))), rel=1e-4)
    total = standard_error(np.isin(model.parameters, ["b", "c"]))
    assert result.derived["total"]["identifiable"] == (total > 0)
    assert (result.derived["total"]["standard_error"] or 0) == pytest.approx(total, rel=1e-4)
    exact = afim.information(model, quantity="sample").to_numpy()
    assert exact == pytest.approx(factor.T @ factor, rel=1e-5, abs=1e-7 * exact.max())
    return result.identifiable


def test_random_panels_agree_with_the_dense_formula():
    assert {verify(seed) for seed in range(4)} == {True, False}


@pytest.mark.slow
@pytest.mark.parametrize("seed", range(4, 100))
def test_more_random_panels(seed):
    verify(seed)
