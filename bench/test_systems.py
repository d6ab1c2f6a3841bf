"""Models written as equations: the verdict, and certain standard errors.

Models are read before the clock starts, and afim keeps nothing from one round to the next.
"""

from random import Random

import linear
import pytest

import afim


def factor_model(series, factors):
    """Free loadings and a free VAR(1) of the factors, to six digits, so that only a rotation is lost."""
    random, values, lines = Random(0), {}, []

    def term(name, size, variable):
        values[name] = round(random.uniform(-size, size), 6)
        return f"{name}*{variable}"

    for i in range(series):
        lines.append(
            f"y{i}[t] = e{i}[t] + " + " + ".join(term(f"l{i}_{k}", 1, f"f{k}[t]") for k in range(factors))
        )
        values[f"v{i}"] = round(random.uniform(0.3, 1), 6)
    for i in range(factors):
        terms = (term(f"a{i}_{k}", 0.9 / factors, f"f{k}[t-1]") for k in range(factors))
        lines.append(f"f{i}[t] = u{i}[t] + " + " + ".join(terms))
    noise = {f"e{i}": f"v{i}" for i in range(series)} | {f"u{k}": 1 for k in range(factors)}
    return afim.equations(lines, observed=[f"y{i}" for i in range(series)], noise=noise, parameters=values)


@pytest.mark.parametrize("name", linear.NAMES)
def test_verdict(benchmark, name):
    benchmark.group = "verdict"
    model = linear.model(name)
    assert benchmark(lambda: afim.check(model).rank) == linear.expected(name)["rank"]


def test_verdict_of_3_factors_behind_20_series(benchmark):
    benchmark.group = "verdict"
    model = factor_model(20, 3)
    assert benchmark.pedantic(lambda: afim.check(model).rank, rounds=5) == len(model.parameters) - 3


ERRORS = {
    "structural-monthly": lambda: linear.model("structural-monthly"),
    **{
        f"structural-monthly-{name}-1e-10": lambda name=name: linear.model("structural-monthly").substitute(
            {name: "1e-10"}
        )
        for name in ("vv", "vw")
    },
    "two-factors-one-loading-fixed": lambda: linear.model("two-factors").replace(fixed=["l12"]),
    "3-factors-20-series": lambda: factor_model(20, 3).replace(fixed=["l0_1", "l0_2", "l1_2"]),
}


@pytest.mark.parametrize("name", ERRORS)
def test_certain_errors(benchmark, name):
    benchmark.group = "standard errors"
    model = ERRORS[name]()
    errors = benchmark.pedantic(
        lambda: afim.check(model, 100).standard_errors, rounds=1 if "20" in name else 5
    )
    assert all(error > 0 for error in errors)
