"""`check --global`, by the clock: the search runs in other processes, whose start is counted."""

import linear
import pytest

import afim


def one_factor(series):
    """An AR(2) factor, and an AR(1) error for each series: 3 parameters a series, and 2 more."""
    count = range(series)
    lines = [f"y{i}[t] = l{i}*f[t] + w{i}[t]" for i in count]
    lines += [f"w{i}[t] = r{i}*w{i}[t-1] + e{i}[t]" for i in count]
    values = {f"l{i}": round(1 - 0.13 * i, 2) for i in count}
    values |= {f"r{i}": round(0.21 * i - 0.45, 2) for i in count}
    values |= {f"v{i}": round(0.5 + 0.1 * i, 2) for i in count}
    return afim.equations(
        [*lines, "f[t] = p1*f[t-1] + p2*f[t-2] + u[t]"],
        observed=[f"y{i}" for i in count],
        noise={f"e{i}": f"v{i}" for i in count} | {"u": 1},
        parameters=values | {"p1": 0.9, "p2": -0.3},
    )


EQUIVALENTS = {"local-level": 0, "ar-plus-noise": 0, "trend-cycle": 0, "two-components": 1, "cyclic-svar": 1}
MODELS = {name: (linear.model(name), others, 2) for name, others in EQUIVALENTS.items()} | {
    "seasonal-0.5": (afim.arma([0, 0, 0, 0.5], seasonal={"period": 4, "ar": 0.5}), 0, 2),
    "seasonal-0.2": (afim.arma([0, 0, 0, 0.5], seasonal={"period": 4, "ar": 0.2}), 1, 2),
    "one-factor-20-parameters": (one_factor(6), 1, 30),
}


@pytest.mark.parametrize("backend", ["singular", "native"])
@pytest.mark.parametrize("name", MODELS)
def test_global_verdict(benchmark, name, backend):
    benchmark.group = f"global verdict, {backend}"
    model, others, deadline = MODELS[name]
    try:
        found = benchmark.pedantic(
            lambda: afim.check(model, globally=True, backend=backend, timeout=deadline).globally, rounds=3
        )
    except afim.UnavailableError as error:
        pytest.skip(str(error))
    assert (found["verdict"], len(found["equivalents"])) == ("finite" if others else "unique", others)
