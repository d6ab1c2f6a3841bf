"""A Fit goes wherever its model does, with the same result."""

import inspect

import pytest

import afim

Y = afim.simulate(afim.arma(0.6), 120, seed=1)
OTHER = afim.arma(0.3)


@pytest.fixture(scope="module")
def fit():
    return afim.fit(Y, (1, 0, 0))


def in_a_session(model):
    with afim.Session("native") as session:
        found = session.information(model)
    return found, found.model


def swept(models):
    return [record["standard_errors"] for record in afim.sweep(models, jobs=1)]


USES = {
    "check": lambda m: (afim.check(m).to_dict(), afim.check(m, rows=120, trend=1).to_dict()),
    "samplesize": lambda m: afim.samplesize(m).to_dict(),
    "information": lambda m: (afim.information(m).to_dict(), afim.information(m).model),
    "spectrum": lambda m: (str(afim.spectrum(m)), str(afim.spectrum(OTHER, against=m))),
    "responses": lambda m: str(afim.responses(m)),
    "script": lambda m: afim.script(m, "maxima"),
    "compare": lambda m: afim.compare(m, "native").model,
    "bench": lambda m: len(afim.bench(m, "native", "linear", repeats=1).runs),
    "simulate": lambda m: afim.simulate(m, seed=1).tolist(),
    "forecast": lambda m: afim.forecast(m, Y, 2).to_dict(),
    "fit": lambda m: (afim.fit(Y, model=m).model, afim.fit(Y, (1, 0, 0), prior=m).model),
    "sweep": swept,
    "Session": in_a_session,
}


@pytest.mark.parametrize("name", USES)
def test_a_fit_stands_for_its_model(fit, name):
    assert USES[name](fit) == USES[name](fit.model)


def test_in_continuous_time():
    fit = afim.Fit(afim.carma([0.5]), method="ml")
    assert afim.log_likelihood(fit, Y) == afim.log_likelihood(fit.model, Y)


def test_no_public_function_is_left_out():
    functions = (name for name in afim.__all__ if inspect.isfunction(getattr(afim, name)))
    takers = {
        name
        for name in functions
        if {"model", "models"} & {*inspect.signature(getattr(afim, name)).parameters}
    }
    assert takers == USES.keys() - {"Session"} | {"log_likelihood"}
