"""Fits, simulations and forecasts with inputs and units, against peers and dense formulas."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from scipy import signal, stats

import afim

STUDIES = Path(__file__).parents[1] / "studies"
BY_UNIT = {"unit": "id", "time": "wave"}


def equations(*lines, **keys):
    return afim.Model(
        {"kind": "equations", "observed": ["y"], "equations": lines, "noise": {"e": "s"}} | keys
    )


def growth(*, ar=False):
    return equations(
        "y[t] = m + k + (slope + j)*time[t] + b*x[t] + n[t]",
        "n[t] = phi*n[t-1] + e[t]" if ar else "n[t] = e[t]",
        unit_effects={"k": "vk", "j": "vj", "k,j": "c"},
        parameters={"m": 0, "slope": 0, "b": 0, "s": 1, "vk": 1, "vj": 1, "c": 0}
        | ({"phi": 0} if ar else {}),
        inputs={"time": {"trend": 1}, "x": {"column": "dose"}},
    )


@pytest.fixture(scope="module")
def unbalanced():
    """60 units of up to 7 waves, in random order, with late entry, gaps and dropout."""
    random = np.random.default_rng(3)
    wave, dose = np.arange(1, 8), random.normal(size=(60, 7))
    noise = signal.lfilter([1], [1, -0.4], random.normal(size=(60, 27)))[:, 20:]
    y = 20 + 2 * random.normal(size=(60, 1)) + (1 + 0.5 * random.normal(size=(60, 1))) * wave + dose + noise
    table = {"id": np.repeat(range(60), 7), "wave": np.tile(wave, 60), "dose": dose.ravel(), "y": y.ravel()}
    return pd.DataFrame(table).sample(frac=0.75, random_state=0)


@pytest.mark.filterwarnings("ignore")  # MixedLM's, on its first optimiser
@pytest.mark.parametrize("method", ["ml", "reml"])
def test_an_unbalanced_panel_agrees_with_mixedlm(unbalanced, method):
    from statsmodels.formula.api import mixedlm

    peer = mixedlm("y ~ wave + dose", unbalanced, groups="id", re_formula="~wave")
    peer = peer.fit(reml=method == "reml", gtol=1e-9)
    fit = afim.fit(unbalanced, model=growth(), method=method, **BY_UNIT)
    (vk, c), (_, vj) = peer.cov_re.to_numpy()
    expected = dict(zip(["m", "slope", "b"], peer.fe_params, strict=True))
    assert fit.estimates == pytest.approx(expected | {"s": peer.scale, "vk": vk, "vj": vj, "c": c}, abs=2e-3)
    assert fit.log_likelihood == pytest.approx(peer.llf, abs=1e-5)
    # MixedLM's are from the observed information.
    assert fit.standard_errors[:3] == pytest.approx(list(peer.bse_fe), rel=0.01)
    assert (fit.n, fit.residuals.shape) == (len(unbalanced), (60, 7))


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_an_unbalanced_panel_with_autoregressive_errors_agrees_with_nlme(unbalanced, tmp_path):
    unbalanced.sort_values(["id", "wave"]).to_csv(tmp_path / "panel.csv")
    script = """if (!requireNamespace("nlme", quietly = TRUE)) quit(status = 7)
        f <- nlme::lme(y ~ wave + dose, read.csv("panel.csv"), ~ wave | id, nlme::corAR1(form = ~ wave | id))
        cat(format(c(logLik(f), nlme::fixef(f), sqrt(diag(vcov(f))),
            coef(f$modelStruct$corStruct, unconstrained = FALSE)), digits = 10))"""
    (tmp_path / "fit.R").write_text(script)
    run = subprocess.run(["Rscript", "fit.R"], cwd=tmp_path, capture_output=True, text=True, check=False)
    if run.returncode == 7:
        pytest.skip("needs nlme")
    fit = afim.fit(tmp_path / "panel.csv", model=growth(ar=True), method="reml", **BY_UNIT)
    ours = [
        fit.log_likelihood,
        *list(fit.estimates.values())[:3],
        *fit.standard_errors[:3],
        fit.estimates["phi"],
    ]
    assert ours == pytest.approx(list(map(float, run.stdout.split())), abs=2e-4)


@pytest.mark.parametrize(("scale", "shift"), [(1e-9, 0), (1e9, 0), (1, 1e8)])
def test_a_panel_fit_does_not_depend_on_units(unbalanced, scale, shift):
    plain = afim.fit(unbalanced, model=growth(), **BY_UNIT)
    moved = unbalanced.assign(y=unbalanced.y * scale + shift, dose=unbalanced.dose * 1e6)
    fit = afim.fit(moved, model=growth(), **BY_UNIT)
    assert fit.log_likelihood + fit.n * np.log(scale) == pytest.approx(plain.log_likelihood, abs=1e-3)
    assert fit.estimates["b"] / fit.standard_errors[2] == pytest.approx(
        plain.estimates["b"] / plain.standard_errors[2], rel=1e-3
    )


@pytest.mark.parametrize("rows", [6, 300])
def test_units_with_an_order_are_one_series_with_long_gaps(rows):
    """300 rows are too many for a batch, so each unit is filtered alone."""
    count, random = 900 // rows, np.random.default_rng(1)
    x = random.normal(size=(count, rows))
    y = 5 + x + signal.lfilter([1, 0.3], [1, -0.4], random.normal(size=(count, rows)))
    y[random.random(y.shape) < 0.1] = np.nan
    table = {"id": np.repeat(range(count), rows), "y": y.ravel(), "x 1": x.ravel()}
    fit = afim.fit(table, (1, 0, 1), unit="id", xreg="x 1")
    spaced = {
        "y": np.pad(y, ((0, 0), (0, 25)), constant_values=np.nan).ravel()[:-25],
        "x_1": np.pad(x, ((0, 0), (0, 25))).ravel()[:-25],
    }
    joined = afim.fit(spaced, (1, 0, 1), xreg="x_1")
    assert fit.log_likelihood == pytest.approx(joined.log_likelihood, abs=1e-5)
    assert fit.standard_errors == pytest.approx(joined.standard_errors, rel=1e-3)
    assert fit.regression["x_1"] == pytest.approx(joined.regression["x_1"], rel=1e-3)
    assert afim.check(afim.Model(fit.model.to_dict())).standard_errors[:2] == fit.standard_errors


def test_a_pilot_leads_to_a_plan(tmp_path):
    model = afim.load(STUDIES / "stepped-wedge.toml")
    pilot = afim.fit(afim.simulate(model, seed=1), model=model, unit="unit", time="time")
    pilot.save(tmp_path / "pilot.toml")
    saved = afim.load(tmp_path / "pilot.toml")
    assert [group["units"] for group in saved.to_dict()["sample"]["groups"]] == [6, 6, 6, 6]
    larger = afim.check(saved, units=96)
    assert larger.standard_errors == pytest.approx(np.divide(pilot.standard_errors, 2), rel=1e-6)


def test_too_many_designs_are_saved_in_part():
    random = np.random.default_rng(0)
    table = {"id": np.repeat(range(300), 3), "y": random.normal(size=900), "x": random.normal(size=900)}
    fit = afim.fit(
        table | {"rare": np.arange(900) == 400}, (1, 0, 0), unit="id", xreg=["x", "rare"], robust=True
    )
    assert len(fit.model.to_dict()["sample"]["groups"]) <= 100 and fit.check.identifiable
    assert "too many designs" in " ".join(fit.notes)
    assert fit.regression["x"]["standard_error"] == pytest.approx(900**-0.5, rel=0.15)


PLANT = equations(
    "y[t] = m + w[t] + e[t]",
    "w[t] = f*w[t-1] + b*u[t-2]",
    parameters={"m": 0, "f": 0.1, "b": 0, "s": 1},
    inputs={"u": {"column": "gas"}},
)


def plant_path(u, m, f, b):
    """The input stays at its first value before row 1."""
    return m + signal.lfilter([0, 0, b], [1, -f], np.append(np.full(400, u[0]), u))[400:]


@pytest.fixture(scope="module")
def plant():
    random = np.random.default_rng(2)
    u = random.normal(1, size=85)
    table = pd.DataFrame({"y": plant_path(u, 50, 0.7, -2) + random.normal(size=85), "gas": u})
    return table, afim.fit(table[:80], model=PLANT)


def test_a_transfer_function_agrees_with_nonlinear_least_squares(plant):
    from scipy.optimize import curve_fit

    table, fit = plant
    estimates, covariance = curve_fit(plant_path, table.gas[:80].to_numpy(), table.y[:80], [50, 0.5, -1])
    assert list(fit.estimates.values())[:3] == pytest.approx(estimates, rel=1e-5)
    assert fit.standard_errors[:3] == pytest.approx(np.sqrt(np.diag(covariance) * 77 / 80), rel=1e-3)
    assert fit.intervals_from["b"] == "Kenward-Roger"
    apart = afim.fit(table.y[:80].to_numpy(), model=PLANT, exog=table.gas[:80].to_numpy())
    assert apart.estimates == fit.estimates


def test_a_forecast_takes_future_inputs_unless_the_delay_covers_it(plant):
    table, fit = plant
    expected = plant_path(table.gas.to_numpy(), *list(fit.estimates.values())[:3])[80:]
    assert afim.forecast(fit, table[:80], 5, future=table[["gas"]][80:]).values == pytest.approx(expected)
    assert afim.forecast(fit, table[:80], 2).values == pytest.approx(expected[:2])
    with pytest.raises(afim.InputError, match="--future"):
        afim.forecast(fit, table[:80], 3)


def test_a_forecast_with_unit_effects_is_the_conditional_distribution():
    model = afim.load(STUDIES / "growth-curves.toml")
    y, t = np.array([13, 14.5, np.nan, 15, 17]), np.arange(1, 8)
    loadings, dose = np.column_stack([t**0, t]), t - 1
    covariance = loadings @ [[2, -0.1], [-0.1, 0.05]] @ loadings.T + 0.3 ** abs(t - t[:, None]) / 0.91
    mean, past = 10 + 0.3 * t + 0.15 * dose, [0, 1, 3, 4]
    weights = covariance[5:, past] @ np.linalg.inv(covariance[np.ix_(past, past)])
    forecast = afim.forecast(model, {"y": y, "dose": dose[:5]}, 2)
    assert forecast.values == pytest.approx(mean[5:] + weights @ (y - mean[:5])[past])
    assert forecast.standard_errors**2 == pytest.approx(
        np.diag(covariance[5:, 5:] - weights @ covariance[past, 5:])
    )


def test_a_missing_input_costs_the_values_that_depend_on_it():
    model = equations(
        "y[t] = b*x[t-1] + c*x[t-3] + e[t]",
        parameters={"b": 0, "c": 0, "s": 1},
        inputs={"x": {"column": True}},
    )
    random = np.random.default_rng(0)
    y, x = random.normal(size=(2, 30))
    x[10] = np.nan
    fit = afim.fit({"y": y, "x": x}, model=model, mean=False)
    lagged = np.column_stack([np.pad(x, (lag, 0), "edge")[:30] for lag in (1, 3)])
    kept = np.isfinite(lagged).all(axis=1)
    residuals = y[kept] - lagged[kept] @ np.linalg.lstsq(lagged[kept], y[kept], rcond=None)[0]
    assert fit.n == 28 and "missing value of x: 2" in " ".join(fit.notes)
    assert fit.log_likelihood == pytest.approx(
        stats.norm.logpdf(residuals, 0, np.sqrt(np.mean(residuals**2))).sum()
    )


@pytest.mark.parametrize(
    ("change", "options", "cause"),
    [
        (lambda t: t, {}, "name the column of the units' labels with --unit"),
        (lambda t: t.drop(columns="dose"), BY_UNIT, "have no column 'dose'"),
        (lambda t: pd.concat([t, t[:1]]), BY_UNIT, "already has this time"),
        (
            lambda t: t.assign(y=t.y - 30),
            BY_UNIT | {"log": True},
            r"row \d+ \(id '\d+'\): .* has no logarithm",
        ),
        (lambda t: t[t.id < 5], BY_UNIT | {"robust": True}, "at least 20 units"),
        (lambda t: t, BY_UNIT | {"mean": True}, "have a constant term"),
        (lambda t: t.assign(y=1.0), BY_UNIT, "no variation"),
    ],
)
def test_refusals(unbalanced, change, options, cause):
    with pytest.raises(afim.AfimError, match=cause):
        afim.fit(change(unbalanced).reset_index(drop=True), model=growth(), **options)


def test_an_input_with_a_lasting_effect_must_be_complete(plant):
    table = plant[0].copy()
    table.loc[40, "gas"] = np.nan
    with pytest.raises(afim.DataError, match=r"row 41.*acts on all later rows"):
        afim.fit(table, model=PLANT)


def test_a_warning_about_a_root_names_its_parameter():
    warning = afim.check(afim.load(STUDIES / "gradual-effect.toml")).warnings[0]
    assert "too short for delta" in warning


def test_a_plan_for_units_does_not_report_on_a_single_one():
    report = str(afim.samplesize(afim.arma(0.3), rows=5, step="3:0.5", vary="units", power=0.8, only="step"))
    assert "33 units" in report and "deliver" not in report and "Warning" not in report


def test_a_plan_for_a_ratio_says_that_it_is_approximate():
    for formula, warns in ("ar.L1/(1 - ar.L1)", True), ("2*ar.L1", False):
        plan = afim.samplesize(afim.arma(0.5), width=1, derived={"g": formula}, only="g")
        assert ("linear approximation" in " ".join(plan.to_dict()["warnings"])) == warns
