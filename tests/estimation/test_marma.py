import json
from pathlib import Path

import numpy as np
import pytest
from scipy import stats
from scipy.optimize import minimize
from statsmodels.stats.diagnostic import acorr_ljungbox
from statsmodels.tsa.api import VAR

import afim
from afim.estimation.marma.criterion import MarmaLoss
from afim.estimation.marma.terms import MarmaCoefficients

EXAMPLE = Path(__file__).parents[2] / "examples" / "matrices.csv"
AR = {"left": [[0.7, 0.2], [-0.2, 0.5]], "right": [[1, 0.3], [0.2, -0.6]]}
MA = {"left": [[0.5, -0.2], [0.1, 0.4]], "right": [[0.5, 0], [1, 0.4]]}
NOISE = np.kron([[1, 0.5], [0.5, 2]], [[1, -1], [-1, 4]])
PURE = afim.marma([AR], covariance=NOISE, fixed=["ar.L1.right[1,1]"])
MIXED = afim.marma([AR], [MA], covariance=NOISE, fixed=["ar.L1.right[1,1]", "ma.L1.right[2,1]"])
TALL = afim.marma(
    [{"left": [[0.5, 0.1, 0], [-0.2, 0.4, 0.1], [0.1, 0, 0.3]], "right": [[0.2, 1], [-0.6, 0.5]]}],
    fixed=["ar.L1.right[1,2]"],
)
MOVING = afim.marma(
    ma=[MA, AR | {"left": [[0.3, 0], [0.1, -0.3]]}], fixed=["ma.L1.right[2,1]", "ma.L2.right[1,1]"]
)
SHORT = afim.simulate(PURE, 300, seed=0)


def flat(matrices):
    return matrices.reshape(len(matrices), -1, order="F")


def vector(fit):
    return np.array(list(fit.estimates.values()))


def residuals_of(keys, matrices):
    """The model's equation, one time after another."""
    errors = matrices.copy()
    for t in range(len(errors)):
        for side, series in (("ar", matrices), ("ma", errors)):
            for lag, term in enumerate(keys.get(side, [])[:t], 1):
                errors[t] -= np.array(term["left"]) @ series[t - lag] @ np.array(term["right"])
    return flat(errors)


@pytest.mark.parametrize("method", ["ml", "cls"])
@pytest.mark.parametrize(
    ("model", "order"),
    [(MIXED, (1, 0, 1)), (TALL, (1, 0, 0)), (MOVING, (0, 0, 2))],
    ids=["mixed", "tall", "ma"],
)
def test_simulated_parameters_are_recovered(model, order, method):
    fit = afim.fit(afim.simulate(model, 4000, seed=1) + 5, order, method=method, starts=3)
    assert fit.model.fixed == model.fixed
    misses = vector(fit) - [float(value) for value in model.values.values()]
    assert np.abs(misses / fit.standard_errors).max() < 3.5
    assert max(fit.standard_errors) < 0.08
    assert fit.check.identifiable


@pytest.mark.parametrize("weighting", ["equal", "diagonal", "full"])
@pytest.mark.parametrize(("p", "q"), [(2, 0), (0, 1), (1, 2)])
def test_the_gradient_is_that_of_the_loss(p, q, weighting):
    random = np.random.default_rng(3)
    criterion = MarmaLoss(random.standard_normal((60, 6)), (3, 2), p, q, weighting)
    terms = MarmaCoefficients(
        p, random.uniform(-0.4, 0.4, (p + q, 3, 3)), random.uniform(-0.6, 0.6, (p + q, 2, 2))
    )
    slopes = [
        np.subtract(*(criterion.evaluate(terms.with_vector(terms.vector() + s))[0] for s in (step, -step)))
        / 2e-6
        for step in 1e-6 * np.eye(len(terms.vector()))
    ]
    assert criterion.evaluate(terms)[1] == pytest.approx(slopes, abs=1e-7)


@pytest.mark.parametrize(("method", "diagonal"), [("cls", False), ("ml", False), ("ml", True)])
def test_the_estimate_minimises_the_papers_criterion(method, diagonal):
    matrices = afim.simulate(MIXED, 120, seed=4)
    fit = afim.fit(matrices, (1, 0, 1), method=method, diagonal=diagonal, starts=3)
    matrices, keys = matrices - matrices.mean(axis=0), fit.model.to_dict()
    start = np.array([keys[side][0][factor] for side in ("ar", "ma") for factor in ("left", "right")])

    def loss(entries):
        a, b, c, d = entries.reshape(4, 2, 2)
        errors = residuals_of({"ar": [{"left": a, "right": b}], "ma": [{"left": c, "right": d}]}, matrices)
        if method == "cls":
            return np.log(np.sum(errors[1:] ** 2))
        moments = errors.T @ errors / 120
        covariance = np.diag(np.diag(moments)) if diagonal else moments
        return -stats.multivariate_normal(cov=covariance).logpdf(errors).mean()

    assert loss(start) - minimize(loss, start.ravel(), options={"maxiter": 3}).fun < 1e-9
    assert fit.residuals == pytest.approx(residuals_of(keys, matrices), abs=1e-10)
    assert (keys["covariance"][0][1] == 0) == diagonal
    if method == "ml":
        assert fit.log_likelihood == pytest.approx(-120 * loss(start))


def test_one_column_is_a_vector_autoregression():
    series = flat(SHORT) - flat(SHORT).mean(axis=0)
    fit, peer = afim.fit(series, (2, 0, 0), shape=(4, 1), method="cls"), VAR(series).fit(2, trend="n")
    keys = fit.model.to_dict()
    assert np.array([term["left"] for term in keys["ar"]]) == pytest.approx(peer.coefs, abs=1e-5)
    assert np.array(keys["covariance"]) == pytest.approx(peer.sigma_u_mle, rel=1e-6)
    # Least squares is efficient there, whatever the covariance.
    assert fit.standard_errors == pytest.approx(fit.information_errors, rel=1e-8)


def test_the_residual_tests_agree_with_statsmodels():
    fit = afim.fit(flat(SHORT), (1, 0, 0), shape=(4, 1), lags=7)
    peer = VAR(np.vstack([np.zeros(4), flat(SHORT) - flat(SHORT).mean(axis=0)])).fit(1, trend="n")
    whiteness, test = peer.test_whiteness(7, adjusted=True), fit.tests["portmanteau"]
    assert (test.statistic, test.p_value) == pytest.approx(
        (whiteness.test_statistic, whiteness.pvalue), rel=1e-3
    )
    assert test.degrees == (whiteness.df,)

    single = afim.fit(SHORT[:, :1, :1], (1, 0, 0), lags=7)
    box = acorr_ljungbox(single.residuals[:, 0], [7], model_df=1)
    assert single.tests["portmanteau"].statistic == pytest.approx(box.lb_stat[7] * 300 / 302, rel=1e-3)


def test_the_f_test_is_the_papers():
    fit = afim.fit(SHORT + 2, (1, 0, 0), mean=False)
    mean, moments = fit.residuals.mean(axis=0), fit.residuals.T @ fit.residuals / 299
    statistic = 300 * 296 / (299 * 4) * mean @ np.linalg.solve(moments, mean)
    assert fit.tests["mean"].statistic == pytest.approx(statistic)
    assert fit.to_dict()["tests"]["mean"]["two_sided_p_value"] == pytest.approx(
        2 * stats.f.sf(statistic, 4, 296)
    )
    assert "The residuals do not have mean zero." in fit.warnings


def test_a_wrong_model_is_warned_of():
    matrices = afim.simulate(MIXED, 600, seed=5)
    assert not afim.fit(matrices, (1, 0, 1), starts=3).warnings
    assert "portmanteau test rejects" in " ".join(afim.fit(matrices, (1, 0, 0)).warnings)
    assert "estimate a full covariance" in " ".join(afim.fit(SHORT, (1, 0, 0), diagonal=True).warnings)


def test_least_squares_is_tested_at_the_efficient_estimate():
    by_squares, by_likelihood = (afim.fit(SHORT, (1, 0, 0), method=method) for method in ("cls", "ml"))
    assert by_squares.tests["portmanteau"].statistic == pytest.approx(
        by_likelihood.tests["portmanteau"].statistic
    )


@pytest.mark.slow
@pytest.mark.parametrize("method", ["ml", "cls"])
def test_intervals_cover(method):
    truth, covered, inside = [float(value) for value in PURE.values.values()], [], []
    for seed in range(50):
        matrices = afim.simulate(PURE, 403, seed=seed)
        fit = afim.fit(matrices[:400], (1, 0, 0), method=method, starts=1)
        covered.append(np.abs(vector(fit) - truth) < 1.96 * np.array(fit.standard_errors))
        ahead = afim.forecast(fit, matrices[:400], 3)
        inside.append((ahead.lower < matrices[400:]) & (matrices[400:] < ahead.upper))
    assert 0.92 < np.mean(covered) < 0.98
    assert 0.92 < np.mean(inside) < 0.98


def test_forecasts_are_those_of_theorem_3_6():
    matrices = afim.simulate(MIXED, 400, seed=6) + np.array([[1, 2], [3, 4]])
    fit = afim.fit(matrices, (1, 0, 1), starts=2)
    keys = fit.model.to_dict()
    (a, b), (c, d) = ([np.array(factor) for factor in keys[side][0].values()] for side in ("ar", "ma"))
    first = fit.constant + a @ matrices[-1] @ b + c @ fit.residuals[-1].reshape(2, 2, order="F") @ d
    noise, response = np.array(keys["covariance"]), np.kron(b.T, a) + np.kron(d.T, c)
    reach = stats.norm.ppf(0.95) * np.sqrt(np.diag(noise + response @ noise @ response.T))
    ahead = afim.forecast(fit, matrices, 2, level=0.9)
    assert ahead.values == pytest.approx(np.array([first, fit.constant + a @ first @ b]))
    assert flat(ahead.upper - ahead.values)[1] == pytest.approx(reach)


@pytest.mark.parametrize(("by", "p"), [("aic", 2), ("bic", 1)])
def test_the_order_is_selected(by, p):
    """On this series AIC takes a lag too many, which tells the two apart."""
    fit = afim.fit(afim.simulate(MIXED, 600, seed=7), (2, 0, 1), select=by, starts=1)
    table = {(row["p"], row["q"]): row for row in json.loads(fit.to_json())["selection"]}
    assert fit.order == (p, 0, 1)
    assert table[p, 1][by] == min(row[by] for row in table.values())
    assert list(table) == [(0, 0), (0, 1), (1, 0), (1, 1), (2, 0), (2, 1)]
    misfit, count = np.linalg.slogdet(fit.model.to_dict()["covariance"])[1], 8 * (p + 1)
    assert table[p, 1]["aic"] == pytest.approx(misfit + 2 * count / 600)
    assert table[p, 1]["bic"] == pytest.approx(misfit + np.log(600) * count / 600)
    assert "chosen" in next(line for line in str(fit).splitlines() if line.startswith(f"({p},1)"))


def test_selection_warns_when_white_noise_is_best():
    fit = afim.fit(np.random.default_rng(8).standard_normal((300, 2, 2)), (2, 0, 0), select="bic")
    assert "BIC prefers white noise" in " ".join(fit.warnings)


def test_logs_and_differences_are_taken_and_recorded():
    prices = np.exp(np.cumsum(np.concatenate([np.zeros((1, 2, 2)), SHORT / 100]), axis=0))
    fit = afim.fit(prices, (1, 1, 0), log=True, mean=True)
    assert vector(fit) == pytest.approx(vector(afim.fit(SHORT, (1, 0, 0))), abs=1e-5)
    sample = fit.model.to_dict()["sample"]
    assert (sample["n"], sample["log"], sample["difference"]) == (300, True, 1)


def test_units_do_not_change_the_likelihoods_maximum():
    rows, columns = np.diag([1e-9, 1e3]), np.diag([1e4, 1])
    plain, scaled = (afim.fit(matrices, (1, 0, 0)) for matrices in (SHORT, rows @ SHORT @ columns))
    assert scaled.residuals / np.diag(np.kron(columns, rows)) == pytest.approx(plain.residuals, abs=1e-4)


@pytest.mark.parametrize(("convention", "ar", "ma"), [("box-jenkins", 1, -1), ("polynomial", -1, 1)])
def test_conventions_sign_the_left_factors(convention, ar, ma):
    matrices = afim.simulate(MIXED, 200, seed=9)
    plain, signed = (afim.fit(matrices, order=(1, 0, 1), starts=1, convention=c) for c in ("r", convention))
    assert vector(signed) == pytest.approx(vector(plain) * np.repeat([ar, 1, ma, 1], [4, 3, 4, 3]))
    assert signed.constant == pytest.approx(plain.constant)


def test_a_repeated_series_fails_the_test_of_a_diagonal_covariance():
    series = np.random.default_rng(0).normal(size=40)
    fit = afim.fit(np.c_[series, series], (1, 0, 0), shape=(2, 1), diagonal=True, starts=1)
    assert list(fit.to_dict()["tests"]) == ["diagonality"]
    assert "estimate a full covariance" in " ".join(str(fit).split())


def test_more_series_than_observations_need_a_diagonal_covariance():
    matrices = np.random.default_rng(10).standard_normal((24, 5, 5))
    with pytest.raises(afim.DataError, match="too short"):
        afim.fit(matrices, (1, 0, 0))
    fit = afim.fit(matrices, (1, 0, 0), diagonal=True, starts=2)
    assert fit.tests == {}
    assert "not tested" in str(fit)


def test_an_estimate_outside_the_valid_models_is_refused():
    noise = np.random.default_rng(11).standard_normal((200, 2, 2))
    with pytest.raises(afim.ConvergenceError, match="not stationary; difference"):
        afim.fit(1.05 ** np.arange(200)[:, None, None] + noise, (1, 0, 0), method="cls")
    with pytest.raises(afim.ConvergenceError, match="not invertible"):
        afim.fit([1, 1.2, 0, 0, 0, 0], (0, 0, 1), shape=(1, 1), mean=False)


def altered(column, values):
    series = flat(SHORT).copy()
    series[:, column] = values
    return {"data": series}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"shape": None}, "shape: give the numbers of rows and columns"),
        ({"shape": (3, 2)}, "need 6 columns, and there are 4"),
        ({"shape": (0, 2)}, "shape, rows"),
        ({"shape": (4, 1), "data": SHORT}, "not that of the array"),
        ({"order": (0, 1, 0)}, "nothing to estimate"),
        ({"order": (900, 0, 0)}, "beyond the limits"),
        ({"method": "mmm"}, "does not apply"),
        ({"select": "hq"}, "unknown criterion"),
        ({"lags": 300}, "lags: .* 299"),
        ({"starts": 0}, "starts"),
        ({"data": SHORT[:8]}, "too short"),
        (altered(2, 7), "column 3: .*constant"),
        (altered(2, flat(SHORT)[:, 0] - flat(SHORT)[:, 1]), "column 3: a linear combination"),
        (altered(1, 1e200 * flat(SHORT)[:, 1]), "column 2: .*rescale"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(afim.InputError, match=message):
        afim.fit(**{"data": flat(SHORT), "kind": "marma", "shape": (2, 2), "order": (1, 0, 0)} | change)


def test_from_the_command_line(cli, tmp_path):
    saved = tmp_path / "model.toml"
    fitted = cli("fit", EXAMPLE, "--shape", "2,2", "--order", "1,0,0", "-o", saved, "--json")
    assert fitted.code == 0
    assert cli("check", saved, "--json").json["standard_errors"] == fitted.json["standard_errors"]
    assert np.shape(cli("forecast", saved, EXAMPLE, "--steps", 3, "--json").json["upper"]) == (3, 2, 2)
    report = cli("fit", EXAMPLE, "--shape", "2,2", "--order", "2,0,0", "--select", "bic", "--method", "cls")
    assert "MARMA(1,0) of 2 × 2 matrices" in report.out
    assert max(map(len, report.out.splitlines())) <= 80


def test_four_lags_lower_every_residual_variance_of_the_fama_french_returns(real_data):
    returns = np.loadtxt(real_data / "famafrench_2x2.csv", delimiter=",", skiprows=1)[:, 1:]
    fit = afim.fit(real_data / "famafrench_2x2.csv", (4, 0, 0), shape=(2, 2), method="cls")
    separate = [
        afim.fit(series, (4, 0, 0), method="cls").model.to_dict()["covariance"] for series in returns.T
    ]
    assert (np.diag(fit.model.to_dict()["covariance"]) < separate).all()
