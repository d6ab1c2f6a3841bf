"""Models written as equations in floating point: `fit --model`, forecasts, paths and finite samples."""

from pathlib import Path

import dense
import known
import numpy as np
import pandas as pd
import pytest
from statsmodels.datasets import nile
from statsmodels.tsa.api import DynamicFactor, UnobservedComponents

import afim

pytestmark = pytest.mark.filterwarnings("ignore")

SYSTEMS = Path(__file__).parents[1] / "systems"
NILE = nile.load_pandas().data[["volume"]]


def system(name, **values):
    return afim.load(SYSTEMS / f"{name}.toml").substitute(values)


def estimates(fit):
    return np.array(list(fit.estimates.values()))


@pytest.mark.parametrize("start", [(1, 1), (15099, 1469.1), (1e9, 1e-3), (1e4, 0)])
def test_the_nile_from_any_start(start):
    fit = afim.fit(NILE, model=system("local-level", var_e=start[0], var_u=start[1]))
    assert estimates(fit) == pytest.approx([15099, 1469], abs=0.6)
    assert (fit.n, fit.regression) == (99, {})
    assert fit.standard_errors == afim.check(afim.loads(fit.model.to_toml())).standard_errors


def test_a_structural_model_with_gaps_is_that_of_statsmodels():
    model = system("structural-monthly")
    y = afim.simulate(model, 150, seed=1)
    y[[2, 14, 70, 71]] = np.nan
    fit = afim.fit(y, model=model)
    theirs = UnobservedComponents(y, "lltrend", seasonal=12, use_exact_diffuse=True)
    best = theirs.fit(estimates(fit), disp=False)
    assert estimates(fit) == pytest.approx(best.params, rel=2e-3, abs=1e-5)
    start = theirs.loglike([float(value) for value in model.values.values()])
    assert best.llf > start and afim.fit(y, model=fit.model).log_likelihood == pytest.approx(
        fit.log_likelihood
    )
    ahead, ours = theirs.smooth(estimates(fit)).get_forecast(14), afim.forecast(fit, y, 14)
    assert np.array([ours.values, ours.standard_errors]) == pytest.approx(
        np.array([ahead.predicted_mean, ahead.se_mean]), rel=1e-6
    )


@pytest.mark.parametrize("missing", [[], [1, 4, 5, 40]])
def test_the_sample_information_of_a_trend_and_cycle(missing):
    rows, model = 70, system("trend-cycle")
    seen = ~np.isin(np.arange(1, rows + 1), missing)[:, None]
    summed = dense.contrasts((1,), seen) @ dense.summing((1,), rows)
    step = dense.contrasts((1,), seen) @ (np.arange(rows) >= 29)

    def moments(point):
        p1, p2, vu, ve, cv, size = point
        ar, ma = np.array([1, -p1, -p2])[:, None, None], np.array([[[1, 1]], [[-p1, -1]], [[-p2, 0]]])
        return size * step, summed @ dense.covariance(
            ar, ma, [[vu, cv], [cv, ve]], rows, terms=400
        ) @ summed.T

    point = [*map(float, model.values.values()), 1]
    right = np.sqrt(np.diag(np.linalg.inv(dense.information(moments, point, 1e-5))))
    result = afim.check(model, rows=rows, missing=missing, step=30, mean=False)
    assert list(result.finite["standard_errors"].values()) == pytest.approx(right, rel=1e-5)
    assert result.n == rows - 1 - len(missing)


@pytest.mark.parametrize("name", sorted(path.stem for path in SYSTEMS.glob("*.toml")))
@pytest.mark.thorough
def test_every_system_is_planned_simulated_and_forecast(name):
    model = system(name)
    result, plan = afim.check(model, 200_000), afim.samplesize(model, power=0.8)
    if result.standard_errors:
        assert list(result.finite["standard_errors"].values()) == pytest.approx(
            result.standard_errors, rel=2e-3
        )
        large_sample = plan.finite["large_sample"] or plan.finite
        assert large_sample["rows"] == pytest.approx(plan.n, rel=0.25, abs=30)
    else:
        assert plan.n is None and not (result.finite or {}).get("identifiable")
    assert "Every parameter is 0" not in str(plan)
    path = afim.simulate(model, 400, seed=1).reshape(400, -1)
    misses = []
    for end in range(100, 400, 10):
        ahead = afim.forecast(model, path[:end], 1)
        misses.append((path[end] - ahead.values[0]) / ahead.standard_errors[0])
    assert np.sqrt(np.mean(np.square(misses))) == pytest.approx(1, abs=0.35)


def test_a_common_trend_with_its_loading():
    equations = ["a[t] = m[t] + e[t]", "b[t] = g*m[t] + f[t]", "m[t] = m[t-1] + u[t]"]
    model = afim.equations(
        equations,
        observed=["a", "b"],
        noise={"e": "va", "f": "vb", "u": "vu"},
        parameters={"g": 2, "va": 1, "vb": 2, "vu": 0.5},
    )
    data = pd.DataFrame(afim.simulate(model, 300, seed=2) + np.array([10, 50]), columns=["a", "b"])[
        ["b", "a"]
    ]
    fit = afim.fit(data, model=model.substitute(g=1, va=3))
    assert fit.check.identifiable and fit.estimates["g"] == pytest.approx(2, abs=0.1)
    assert fit.standard_errors[0] is None and "g moves a" in fit.warnings[0]
    assert np.all(np.abs(estimates(fit)[1:] - [1, 2, 0.5]) < 3 * np.array(fit.standard_errors[1:]))


def test_what_is_not_identifiable_gets_no_error(cli, tmp_path):
    model = afim.load(SYSTEMS.parents[1] / "examples" / "one-factor.toml")
    y = afim.simulate(model, 300, seed=3)
    np.savetxt(tmp_path / "y.csv", y, delimiter=",")
    outcome = cli(
        "fit",
        tmp_path / "y.csv",
        "--model",
        SYSTEMS.parents[1] / "examples" / "one-factor.toml",
        "--no-mean",
        "--json",
    )
    assert (outcome.code, outcome.json["standard_errors"]) == (1, None)
    assert set(outcome.json["definition"]["fit"]["standard_errors"]) == {"phi", "va", "vb", "vc"}
    assert outcome.json["log_likelihood"] == pytest.approx(
        DynamicFactor(y, 1, 1).fit(disp=False).llf, abs=1e-3
    )


def test_a_variance_that_is_not_there_is_zero():
    fit = afim.fit(np.random.default_rng(1).normal(size=100), model=system("local-level"))
    assert fit.estimates["var_u"] == 0 and fit.standard_errors[1] is None and "boundary" in fit.warnings[0]


@pytest.mark.parametrize(
    ("model", "options"),
    [
        (afim.arma(0.1, 0.1, convention="box-jenkins"), {"order": (1, 0, 1), "convention": "box-jenkins"}),
        (
            afim.arma([0.1, 0, 0.1], fixed=["ar.L2"]).replace(sample={"difference": 1}),
            {"order": (3, 1, 0), "ar_lags": [1, 3]},
        ),
        (afim.carma(2), {"order": (1, 0), "kind": "carma"}),
    ],
)
def test_a_file_of_a_released_kind_gives_the_fit_of_its_order(model, options):
    y = 100 + 30 * afim.simulate(afim.arma(0.6, 0.3), 200, seed=4)
    by_file, by_order = afim.fit(y, model=model), afim.fit(y, **options)
    assert (*estimates(by_file), by_file.aic) == pytest.approx((*estimates(by_order), by_order.aic), rel=1e-4)
    assert by_file.standard_errors == pytest.approx(by_order.standard_errors, rel=0.05)


@pytest.mark.parametrize("name", ["named-parameters", "varmax", "marma11-normalised"])
def test_restricted_models_are_recovered(name):
    model = known.model(name)
    data = afim.simulate(model, 500, seed=5).reshape(500, -1, order="F")
    inputs = data[:, model.dimension :] if data.shape[1] > model.dimension else None
    fit = afim.fit(data[:, : model.dimension], model=model, exog=inputs)
    assert np.all(
        np.abs(estimates(fit) - np.array(list(model.values.values()), float))
        < 4 * np.array(fit.standard_errors)
    )


def test_the_regressors_of_the_file_are_estimated():
    model = system("local-level").replace(regressors={"dam": {"step": 29}})
    theirs = UnobservedComponents(
        NILE.values, "llevel", exog=np.arange(100) >= 28, use_exact_diffuse=True
    ).fit(disp=False)
    assert afim.fit(NILE, model=model).regression["dam"]["estimate"] == pytest.approx(
        theirs.params[-1], rel=1e-3
    )


@pytest.mark.thorough
def test_simulated_studies_of_equations():
    found = afim.check(system("local-level", var_u=10_000), rows=200, simulate=30).simulation
    assert found["failed"] == 0 and all(own["coverage"] > 0.8 for own in found["per_parameter"].values())


@pytest.mark.parametrize(
    ("model", "options", "cause"),
    [
        (system("local-level"), {"order": (1, 0, 0)}, "--order does not apply to --model"),
        (system("local-level"), {"seasonal": (1, 0, 0, 4)}, "--seasonal does not apply to --model"),
        (system("local-level", var_e="s"), {}, "give each a value"),
        (
            afim.equations(["y[t] = a*y[t-1] + e[t]"], observed="y", noise={"e": 1}, parameters={"a": 1}),
            {},
            "that a would move",
        ),
        (system("two-factors"), {}, "5 in the model, but 1 here"),
    ],
)
def test_refusals(model, options, cause):
    with pytest.raises(afim.InputError, match=cause):
        afim.fit(NILE, model=model, **options)


@pytest.mark.parametrize(("line", "broken"), [("var_e > var_u", False), ("var_e < var_u", True)])
def test_estimates_that_break_an_assumption_get_a_warning(line, broken):
    fit = afim.fit(NILE, model=system("local-level", var_e=15000, var_u=1500).replace(assume=line))
    assert any(f"the estimates break '{line}'" in text for text in fit.warnings) == broken


@pytest.mark.parametrize(("share", "seed"), [(0.1, 1), (0.5, 2), (0.3, 3)])
def test_gaps_in_the_first_seasons_leave_neither_a_false_level_nor_a_mean(share, seed):
    model = system("structural-monthly")
    y = afim.simulate(model, 300, seed=seed)
    y[np.random.default_rng(seed).uniform(size=y.shape) < share] = np.nan
    fit = afim.fit(y, model=model)
    theirs = UnobservedComponents(y, "lltrend", seasonal=12, use_exact_diffuse=True)
    assert fit.regression == {}
    assert theirs.loglike(estimates(fit)) == pytest.approx(
        theirs.fit(estimates(fit), disp=False).llf, abs=1e-4
    )


def test_a_mean_is_absorbed_however_long_the_first_gaps():
    keys = {"kind": "equations", "observed": ["y"], "noise": {"e": "ve", "u": 100}, "parameters": {"ve": 1}}
    equations = ["y[t] = a[t] + s[t] + e[t]", "a[t] = 2*a[t-1] - a[t-2] + u[t]", "s[t] = -s[t-1] + e[t-1]"]
    found = afim.check(
        afim.Model(keys | {"equations": equations}), rows=900, missing=["1-300", "306-600"], mean=1
    )
    assert list(found.finite["standard_errors"]) == ["ve", "mean"]


def test_a_common_trend_from_a_loading_that_is_far_off():
    equations = ["x[t] = a[t] + e[t]", "y[t] = b*a[t] + f[t]", "a[t] = 2*a[t-1] - a[t-2] + u[t]"]
    keys = {"observed": ["x", "y"], "noise": {"e": "ve", "f": "vf", "u": "vu"}}
    model = afim.equations(equations, parameters={"b": 200, "ve": 1, "vf": 2, "vu": 0.1}, **keys)
    fit = afim.fit(afim.simulate(model, 100, seed=3), model=model.substitute(b=1), mean=False)
    assert fit.estimates["b"] == pytest.approx(200, rel=0.01)


def test_an_input_in_tiny_units_is_not_taken_for_the_files_rule_of_zeros():
    x, noise = np.random.default_rng(0).normal(size=(2, 80))
    model = afim.equations(
        ["y[t] = b*x[t] + e[t]"],
        observed="y",
        noise={"e": "v"},
        parameters={"b": 1, "v": 1},
        inputs={"x": {"value": 0}},
    )
    fit = afim.fit(2 * x + noise, model=model, exog=1e-10 * x, mean=False)
    assert fit.estimates["b"] == pytest.approx(1e10 * (2 + x @ noise / (x @ x)), rel=1e-5)
