"""REML, Kenward–Roger and profile intervals, against dense formulas, exact tests and R's nlme."""

import pickle
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import afim
from afim.errors import InputError
from afim.inference.intervals import PROFILE
from afim.inference.kenward_roger import RestrictedInformation
from afim.inference.solver import Solver
from afim.model.model import form_of, sample_of

FAULTS, LEVEL = Path(__file__).parents[1] / "faults", Path(__file__).parents[2] / "examples/local-level.toml"
SHORT = {
    "data": FAULTS / "short-series.csv",
    "order": (1, 0, 0),
    "columns": "y",
    "xreg": ["time", "step", "ramp"],
}


def autoregression(rows, rho):
    return linalg.toeplitz(rho ** np.arange(rows)) / (1 - rho**2)


def local_level(rows, noise, level):
    return noise * np.eye(rows) + level * np.minimum.outer(np.arange(rows), np.arange(rows))


def restricted(y, x, gamma):
    """The restricted log-likelihood, and generalised least squares with its covariance."""
    inverse = np.linalg.inv(gamma)
    phi = np.linalg.inv(x.T @ inverse @ x)
    beta = phi @ x.T @ inverse @ y
    terms = (
        np.linalg.slogdet(gamma)[1] - np.linalg.slogdet(phi)[1] + (y - x @ beta) @ inverse @ (y - x @ beta)
    )
    return -(terms + (len(y) - x.shape[1]) * np.log(2 * np.pi)) / 2, beta, phi


def kenward_roger(x, covariance, point):
    """The variances, their inflation and their degrees of freedom, by the formulas of the paper."""
    inverse = np.linalg.inv(covariance(*point))
    derivatives = [
        (covariance(*(point + h)) - covariance(*(point - h))) / 2e-6 for h in 1e-6 * np.eye(len(point))
    ]
    phi = np.linalg.inv(x.T @ inverse @ x)
    projection = inverse - inverse @ x @ phi @ x.T @ inverse
    w = np.linalg.inv(
        [[np.trace(projection @ a @ projection @ b) / 2 for a in derivatives] for b in derivatives]
    )
    columns = np.array([a @ inverse @ x @ phi for a in derivatives])
    inflation = np.einsum("ij,iak,ab,jbk->k", w, columns, projection, columns)
    gradients = np.einsum("ak,iak->ik", inverse @ x @ phi, columns)
    return np.diag(phi), inflation, 2 * np.diag(phi) ** 2 / np.einsum("ik,ij,jk->k", gradients, w, gradients)


@pytest.fixture(scope="module")
def short():
    return afim.fit(**SHORT)


@pytest.fixture(scope="module")
def no_effect():
    y, law = np.loadtxt(FAULTS / "level-no-effect.csv", delimiter=",", skiprows=1).T
    return y, np.c_[np.ones(60), law], afim.fit(y, model=LEVEL, xreg={"law": law})


def test_a_step_in_a_short_series(short):
    assert short.regression["step"] == pytest.approx({"estimate": 1.5241, "standard_error": 0.7522}, abs=1e-4)
    assert short.confidence_intervals["step"] == pytest.approx((-0.357, 4.810), abs=1e-3)
    assert list(short.reml["step"].values()) == pytest.approx([2.22625, 1.16032, 10.05], rel=1e-4)
    assert short.p_values["step"] == pytest.approx(2 * stats.t.sf(2.22625 / 1.16032, 10.05), rel=1e-3)
    assert (short.intervals_from["step"], short.intervals_from["ar.L1"]) == ("Kenward-Roger", "Wald")
    assert pickle.loads(pickle.dumps(short)).confidence_intervals == short.confidence_intervals


def test_reml_is_the_same_by_order_and_by_model_file():
    table = np.genfromtxt(SHORT["data"], delimiter=",", names=True)
    x = np.c_[np.ones(30), table["time"], table["step"], table["ramp"]]
    for options in (SHORT, SHORT | {"order": None, "model": afim.arma(-0.5)}):
        fit = afim.fit(**options, method="reml")
        assert fit.estimates["ar.L1"] == pytest.approx(0.4645, abs=1e-4)
        assert list(fit.regression["step"].values()) == pytest.approx([2.22625, 0.9896], abs=1e-4)
        assert fit.log_likelihood == pytest.approx(
            restricted(table["y"], x, 0.98264 * autoregression(30, 0.4645))[0], abs=1e-5
        )


@pytest.mark.thorough
@pytest.mark.skipif(not shutil.which("Rscript"), reason="needs R")
def test_reml_agrees_with_nlme():
    script = (
        "if (!requireNamespace('nlme', quietly = TRUE)) quit(status = 9); d <- "
        "read.csv(commandArgs(TRUE)[1]);f <- nlme::gls(y ~ time + step + ramp, d, nlme::corARMA(p = "
        "2));cat(sprintf('%.9f', c(logLik(f), coef(f), sqrt(diag(vcov(f))))))"
    )
    run = subprocess.run(["Rscript", "-e", script, SHORT["data"]], capture_output=True, text=True)
    if run.returncode == 9:
        pytest.skip("needs nlme")
    fit = afim.fit(**SHORT | {"order": (2, 0, 0)}, method="reml")
    figures = [entry[key] for key in ("estimate", "standard_error") for entry in fit.regression.values()]
    assert [fit.log_likelihood, *figures] == pytest.approx(list(map(float, run.stdout.split())), rel=2e-4)


@pytest.mark.parametrize("kind", ["gaps", "unit root", "differences"])
def test_the_filter_gives_the_terms_of_kenward_and_roger(kind):
    rows, regressors = 150, {"step": {"step": 70}, "ramp": {"ramp": 90}}
    time, seen = (
        np.arange(1, rows + 1),
        np.delete(np.arange(rows), [] if kind == "unit root" else [4, 68, 69]),
    )
    x = np.c_[np.ones(rows), time >= 70, (time - 89).clip(0)][seen]
    sample, sums = {"rows": rows, "missing": [5, 69, 70]}, np.tri(rows)
    model, point, covariance = {
        "gaps": (
            afim.arma(0.8).replace(sample=sample | {"mean": 0}),
            [0.8, 1],
            lambda a, v: v * autoregression(rows, a),
        ),
        "unit root": (
            afim.load(LEVEL).replace(parameters={"var_e": 2, "var_u": 0.1}),
            [2, 0.1],
            lambda *v: local_level(rows, *v),
        ),
        "differences": (
            afim.arma(0.3).replace(sample=sample | {"difference": 1}),
            [0.3, 1],
            lambda a, v: v * sums @ autoregression(rows, a) @ sums.T,
        ),
    }[kind]
    model = model.replace(regressors=regressors)
    solver = Solver(form_of(model))
    information = RestrictedInformation(
        solver, solver.designs(sample_of(model), rows), solver.parameters.values
    )
    found = [information.contrast(row)[:3] for row in np.eye(len(solver.parameters.names))[-2:]]
    expected = np.array(kenward_roger(x, lambda *p: covariance(*p)[np.ix_(seen, seen)], np.array(point))).T[
        1:
    ]
    assert np.array(found) == pytest.approx(expected, rel=1e-4)


@pytest.mark.parametrize("unit", [1, 1e-9, 1e9])
def test_white_noise_has_the_exact_intervals(unit):
    random = np.random.default_rng(1)
    x, y = random.normal(size=12), unit * random.normal(size=12)
    fit, exact = afim.fit(y, (0, 0, 0), xreg=x, level=0.9), stats.linregress(x, y)
    half = stats.t.ppf(0.95, 10) * exact.stderr
    assert np.divide(fit.confidence_intervals["x"], unit) == pytest.approx(
        np.array([exact.slope - half, exact.slope + half]) / unit, rel=1e-4
    )
    ratios = np.var(y - exact.slope * x, ddof=2) / np.array(fit.confidence_intervals[fit.parameters[0]])
    assert 10 * (ratios - 1 - np.log(ratios)) == pytest.approx([stats.chi2.ppf(0.9, 1)] * 2, rel=2e-3)


def test_a_variance_of_0_is_still_uncertain(no_effect):
    y, x, fit = no_effect

    def best(function):
        return -optimize.minimize_scalar(lambda v: -function(v), bounds=(0.3, 3), method="bounded").fun

    top, (lower, upper) = (
        best(lambda e: restricted(y, x, local_level(60, e, 0))[0]),
        fit.confidence_intervals["var_u"],
    )
    assert (fit.estimates["var_u"], lower, fit.p_values["var_u"]) == (0, 0, 1)
    assert 2 * (top - best(lambda e: restricted(y, x, local_level(60, e, upper))[0])) == pytest.approx(
        3.8415, abs=0.01
    )

    def deviance(effect, ratio):
        _, beta, phi = restricted(y, x, gamma := local_level(60, 1, ratio))
        penalty = (beta[1] - effect) ** 2 / phi[1, 1]
        return 2 * (top - best(lambda v: restricted(y, x, v * gamma)[0] - penalty / v / 2))

    assert fit.intervals_from["law"] == "profile likelihood" and fit.p_values["law"] > 0.05
    for end in fit.confidence_intervals["law"]:
        least = optimize.minimize_scalar(
            lambda q, end=end: deviance(end, q), bounds=(0, 0.2), method="bounded", options={"xatol": 1e-4}
        )
        assert least.fun == pytest.approx(2 * np.log1p(stats.t.ppf(0.975, 2) ** 2 / 2), abs=0.02)


def test_a_profile_is_that_of_the_dense_likelihood(short):
    table = np.genfromtxt(SHORT["data"], delimiter=",", names=True)
    x, profile = np.c_[np.ones(30), table["time"], table["step"], table["ramp"]], short.profile("sigma2")

    def at(variance):
        def loss(rho):
            return -restricted(table["y"], x, variance * autoregression(30, rho))[0]

        return 2 * optimize.minimize_scalar(loss, bounds=(-0.9, 0.9999), method="bounded").fun

    values = profile["values"][::4]
    assert profile["deviance"][::4] == pytest.approx(
        [at(v) - at(profile["estimate"]) for v in values], abs=0.01
    )
    assert max(profile["deviance"]) > 7 and profile["likelihood"] == "restricted"


def test_a_function_of_the_parameters_has_the_same_profile(short):
    inference = short._intervals.inference
    step = inference.solver.parameters.names.index("step")
    direct = inference.interval(step, 0.9, PROFILE)
    transformed = inference.interval(lambda values: np.exp(values[..., step] / 4), 0.9, PROFILE)
    assert 4 * np.log(transformed[1:3]) == pytest.approx(direct[1:3], abs=5e-3)


@pytest.mark.thorough
def test_a_profile_ends_where_the_models_do_or_is_unbounded(short):
    assert short.profile("ar.L1")["interval"] == pytest.approx([-0.0432, 1], abs=1e-3)
    assert short.profile("mean")["interval"] == [None, None]


@pytest.mark.thorough
def test_the_command_prints_and_draws_profiles(cli, tmp_path):
    arguments = ["fit", FAULTS / "level-no-effect.csv", "--columns", "y", "--model", LEVEL, "--level", 0.9]
    keys = cli(*arguments, "--profile", "var_u", "--plot", tmp_path / "profile.svg", "--json").json
    assert keys["profiles"]["var_u"]["interval"] == pytest.approx(
        keys["confidence_intervals"]["var_u"], rel=1e-3
    )
    assert keys["level"] == 0.9 and "var_u" in (tmp_path / "profile.svg").read_text()
    assert "90% confidence intervals" in cli(*arguments).out


def test_a_constant_term_gives_the_same_interval_as_a_mean(short):
    """The mean is then not linear in θ, and is differentiated."""
    model = afim.Model(
        {
            "kind": "equations",
            "observed": ["y"],
            "equations": ["y[t] = c + b*b*b*x[t] + z[t]", "z[t] = a*z[t-1] + e[t]"],
            "noise": {"e": "v"},
            "inputs": {"x": {"step": 16}},
            "parameters": {"a": 0.3, "v": 1, "b": 1, "c": 1},
        }
    )
    x = np.arange(30) >= 15
    y = 3 * x + np.ravel(afim.simulate(afim.arma(0.4), 30, seed=1))
    nonlinear, linear = (
        afim.fit(y, model=model, method="reml", mean=False),
        afim.fit(y, (1, 0, 0), xreg=x, method="reml"),
    )
    assert nonlinear.estimates["a"] == pytest.approx(linear.estimates["ar.L1"], abs=1e-3)
    inference = nonlinear._intervals.inference
    interval = inference.interval(inference.solver.parameters.names.index("c"), 0.95)
    assert interval[1:3] == pytest.approx(linear.confidence_intervals["mean"], abs=2e-3)


def test_a_fit_without_the_exact_likelihood_has_wald_intervals():
    fit = afim.fit(**SHORT, robust=True)
    estimate, error = fit.regression["step"].values()
    assert set(fit.intervals_from.values()) == {"Wald"}
    assert fit.confidence_intervals["step"] == pytest.approx(
        (estimate - 1.959964 * error, estimate + 1.959964 * error)
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"profile": "steps"}, "--profile: .*step"),
        ({"profile": True, "robust": True}, "needs the exact Gaussian likelihood"),
        ({"level": 95}, "expected a probability"),
        ({"xreg": None, "exog": "step", "method": "reml"}, "make the inputs regressors"),
    ],
)
def test_what_cannot_be_done_is_refused(options, cause):
    with pytest.raises(InputError, match=cause):
        afim.fit(**SHORT | options)


def test_collinear_regressors_have_no_interval_and_show_in_the_rank():
    y, z = np.random.default_rng(0).normal(size=(2, 50))
    fit = afim.fit(y, (1, 0, 0), xreg={"a": z, "b": 2 * z})
    assert list(fit.confidence_intervals) == fit.check.identifiable_parameters == ["ar.L1", "mean"]
    assert (fit.check.identifiable, fit.check.rank, fit.check.parameters[2:]) == (False, 3, ["a", "b"])
    assert fit.check.null_space == [[0, 0, -2, 1]]
