"""The information of a finite sample, against the dense formula."""

from dataclasses import replace

import dense
import known
import numpy as np
import pytest

import afim
from afim.inference.solver import Solver
from afim.model.model import form_of
from afim.statespace.operators import apply, solve


def dense_errors(model, rows, *, missing=(), differences=(), error=0.0, columns=(), terms=600):
    """Of the parameters, then of each column's coefficients. Inputs are seen with the series."""
    form, count = form_of(model), len(model.parameters)
    triangle, size = np.tril_indices(model.dimension), model.dimension + len(form.input_covariance)
    seen = np.ones((rows, size), bool)
    for place in missing:
        seen[
            (place[0] - 1, place[1] - 1) if isinstance(place, list) else (place - 1, slice(model.dimension))
        ] = False
    contrasts, sums = dense.contrasts(differences, seen), dense.summing(differences, rows, size)
    design = np.kron(np.reshape(columns, (-1, rows)).T, np.eye(size, model.dimension))
    errors = np.diag(np.outer(np.broadcast_to(error, rows) ** 2, np.arange(size) < model.dimension).ravel())

    summed = contrasts @ sums

    def moments(point):
        noise = np.zeros((model.dimension,) * 2)
        noise[triangle] = noise.T[triangle] = point[count : count + len(triangle[0])]
        process = replace(Solver(form).discrete(point), covariance=noise).joint_with_inputs()
        whole = dense.covariance(process.ar, process.ma, process.covariance, rows, terms=terms)
        mean = contrasts @ design @ point[count + len(triangle[0]) :]
        return mean, summed @ whole @ summed.T + contrasts @ errors @ contrasts.T

    point = [
        *map(float, model.values.values()),
        *Solver(form).covariance()[triangle],
        *np.zeros(design.shape[1]),
    ]
    found = np.sqrt(np.diag(np.linalg.inv(dense.information(moments, point))))
    return np.delete(found, range(count, count + len(triangle[0])))


def errors(*arguments, **options):
    return list(afim.check(*arguments, **options).finite["standard_errors"].values())


@pytest.mark.parametrize(
    ("ma", "seasonal", "rows", "right"),
    [(-0.4303, -0.5528, 72, [0.119491, 0.164902]), (-0.4018, -0.5569, 144, [0.080557, 0.084577])],
)
def test_the_airline_model(ma, seasonal, rows, right):
    model = afim.arma(ma=ma, seasonal={"period": 12, "ma": [seasonal]})
    result = afim.check(model, rows=rows, difference=1, seasonal_difference=1)
    assert list(result.finite["standard_errors"].values()) == pytest.approx(right, abs=1e-6)
    assert (result.n, errors(model, rows - 13)) == (rows - 13, pytest.approx(right, abs=1e-6))
    assert result.standard_errors[1] == pytest.approx(((1 - seasonal**2) / (rows - 13)) ** 0.5, rel=1e-4)
    assert "asymptotic standard errors do not describe this sample: that of ma.S.L12" in result.warnings[0]


def test_an_interrupted_series():
    text = (
        "ar = [0.5]\n[sample]\nrows = 50\n[regressors]\nmean = {coefficient = 10}\nlaw = "
        "{step = 25, coefficient = 1}"
    )
    finite = afim.check(afim.loads(text)).finite
    assert [finite["standard_errors"][name] for name in ("mean", "law")] == pytest.approx(
        [0.385887, 0.516729], abs=1e-6
    )
    assert finite["large_sample"]["power"]["law"] == pytest.approx(0.49019, abs=1e-5)
    assert errors(afim.loads(text.replace("step", "pulse")))[2] == pytest.approx(0.896152, abs=1e-6)
    detectable = afim.check(afim.arma(0.5), rows=50, step=(25, finite["detectable"]["law"]))
    assert detectable.finite["power"]["step"] == pytest.approx(0.8, abs=1e-4)


@pytest.mark.parametrize(
    "name", ["varma11", "varmax", "seasonal-varma", "marma11-normalised", "named-parameters"]
)
@pytest.mark.parametrize("broken", [False, True])
def test_every_family(name, broken):
    model, t = known.model(name), np.arange(1.0, 27)
    if not broken:
        assert errors(model, 26) == pytest.approx(dense_errors(model, 26, terms=250), rel=1e-6)
        return
    missing, error = [1, 8, 9, [20, model.dimension]], 0.1 + t / 50
    found = errors(
        model, rows=26, missing=missing, difference=1, measurement_error=error, ramp=(12, 1), pulse=(15, 1)
    )
    columns = [t == 15, (t - 11).clip(0)]
    right = dense_errors(
        model, 26, missing=missing, differences=(1,), error=error, columns=columns, terms=250
    )
    assert found == pytest.approx(right, rel=1e-6)


@pytest.mark.parametrize("seed", range(10))
def test_random_studies_of_several_stretches(seed):
    random = np.random.default_rng(seed)
    a, b, c = random.uniform(-0.7, 0.7, 3).round(2)
    model, rows = (
        afim.arma(a, b, seasonal={"period": 4, random.choice(["ar", "ma"]): [c]}),
        int(random.integers(40, 150)),
    )
    missing = (random.choice(rows, random.choice([0, 3, rows // 3]), replace=False) + 1).tolist()
    d, seasonal = random.integers(3), random.integers(2)
    t, wave = np.arange(1.0, rows + 1), random.normal(size=rows)
    study = {"rows": rows, "missing": missing, "difference": d, "seasonal_difference": seasonal}
    regressors = {
        "wave": {"values": wave},
        "ban": {"step": "25%", "until": rows - 5},
        "fair": {"pulse": 3, "every": 7},
    }
    columns = [wave, (t > rows // 4) & (t <= rows - 5), t % 7 == 3]
    right = dense_errors(
        model, rows, missing=missing, differences=(1,) * d + (4,) * seasonal, columns=columns, terms=400
    )
    assert errors(model.replace(sample=study, regressors=regressors)) == pytest.approx(right, rel=2e-5)


@pytest.mark.parametrize(
    ("rows", "options"), [(150, {}), (150, {"missing": [3, 77], "difference": 1}), (450, {})]
)
def test_a_long_season_by_either_route(rows, options):
    model = afim.arma(0.3, seasonal={"period": 70, "ar": [0.2], "ma": [0.3]})
    differences, step = (1,) * options.get("difference", 0), np.arange(rows) >= 99
    right = dense_errors(
        model, rows, missing=options.get("missing", ()), differences=differences, columns=[step], terms=1400
    )
    assert errors(model, rows=rows, step=100, mean=False, **options) == pytest.approx(right, rel=1e-6)


def test_a_settled_run_is_summed_whole():
    """An AR(1) has the closed form (n − 1)/(1 − a²) + 2a²/(1 − a²)², less what the variance takes."""
    a, n = 0.9, 1_000_003
    information = (n - 1) / (1 - a * a) + 2 * a * a / (1 - a * a) ** 2 * (1 - 1 / n)
    assert errors(afim.arma(a), n) == pytest.approx([information**-0.5], rel=1e-10)
    # A negligible gap in every stretch keeps the filter from taking any run whole.
    model = afim.arma(0.5, -0.9)
    assert errors(model, 3000) == pytest.approx(
        errors(model, 3000, measurement_error=np.linspace(0, 1e-7, 3000)), rel=1e-8
    )


def test_observed_inputs_are_conditioned_on():
    rows, x = 40, np.sin(np.arange(40.0) ** 1.3)
    model = afim.arma(0.6, 0.3, exog={"coefficients": [1, -0.4]}).replace(
        sample={"inputs": x, "missing": [9], "mean": 0}
    )
    path = solve(np.array([1, -0.6])[:, None, None], apply(np.array([1, -0.4])[:, None, None], x[:, None]))[
        :, 0
    ]
    seen = np.arange(2, rows + 1) != 9

    def moments(point):
        a, b, c0, c1, variance, mean = point
        sums, forcing = (
            np.linalg.inv(np.eye(rows - 1) - a * np.eye(rows - 1, k=-1)),
            c0 * x[1:] + c1 * x[:-1] + (1 - a) * mean,
        )
        forcing[0] += a * path[0]
        moving = dense.covariance(
            np.ones((1, 1, 1)), np.array([1, b])[:, None, None], [[variance]], rows - 1, terms=50
        )
        return (sums @ forcing)[seen], (sums @ moving @ sums.T)[seen][:, seen]

    def stationary_noise(point):
        ar, ma = (np.array([1, value])[:, None, None] for value in (-point[0], point[1]))
        return np.zeros(seen.sum()), dense.covariance(ar, ma, [[point[4]]], rows - 1, terms=150)[seen][
            :, seen
        ]

    values = [0.6, 0.3, 1, -0.4, 1, 0]
    of_mean = dense.information(lambda point: (moments(point)[0], moments(values)[1]), values)
    right = np.sqrt(np.diag(np.linalg.inv(of_mean + dense.information(stationary_noise, values))))
    assert errors(model) == pytest.approx(np.delete(right, 4), rel=1e-6)


@pytest.mark.parametrize("even", [False, True])
def test_continuous_time_at_its_times(even):
    random = np.random.default_rng(5)
    times = np.arange(90) * 0.6 if even else np.cumsum(random.exponential(0.6, 90))
    error = random.uniform(0.05, 0.2, 90)
    sample = {"measurement_error": error, "measurement_variance": 0.02, "mean": 3, "time_scale": 10}
    model = afim.carma([1.2, 4], [0.3], covariance=9).replace(
        sample=sample | ({"spacing": 6} if even else {"times": 10 * times})
    )

    def moments(point):
        a1, a2, b, variance, measurement_variance, mean = point
        covariance = dense.continuous_covariance(np.array([a2, a1, 1]), np.array([1, b]), variance, times)
        return np.full(90, mean), covariance + np.diag(error**2 + measurement_variance)

    right = np.sqrt(np.diag(np.linalg.inv(dense.information(moments, [1.2, 4, 0.3, 9, 0.02, 3], 1e-6))))
    assert errors(model) == pytest.approx(right[[0, 1, 2, 5]], rel=1e-6)


def test_a_path_without_times_says_what_it_assumes():
    for result in afim.check(afim.carma(0.5), 100), afim.samplesize(afim.carma(0.5)):
        assert result.finite is None and "observed continuously" in " ".join(result.to_dict()["notes"])
        assert "observed continuously" in " ".join(str(result).split())


def test_units_change_nothing():
    model = afim.arma([[[0.5, 0.2], [0.1, 0.3]]], covariance=[[1, 0.3], [0.3, 2]])
    scaled = afim.arma([[[0.5, 0.2e-30], [0.1e30, 0.3]]], covariance=[[1e-60, 0.3e-30], [0.3e-30, 2]])
    assert errors(scaled, 500) == pytest.approx(np.array(errors(model, 500)) * [1, 1e30, 1e-30, 1], rel=1e-8)


@pytest.mark.parametrize(
    ("keys", "sentence", "left"),
    [
        (
            {"seasonal": {"period": 365, "ar": [0.2]}, "ar": None},
            "ar.S.L365 and the noise variance are confounded",
            [],
        ),
        (
            {"regressors": {"mean": 1, "always": {"step": 1}, "trend": 0}},
            "mean and always are confounded",
            ["ar.L1", "trend"],
        ),
        ({"regressors": {"mean": 1}, "sample": {"difference": 1}}, "mean has no effect", ["ar.L1"]),
        (
            {"regressors": {"x": {"values": np.arange(200) / 10}}, "sample": {"difference": 2}},
            "x has no effect",
            ["ar.L1"],
        ),
        ({"regressors": {"x": {"pulse": 5}}, "sample": {"missing": [5]}}, "x has no effect", ["ar.L1"]),
        (
            {"regressors": {"mean": 0} | {f"q{k}": {"pulse": k, "every": 4} for k in (1, 2, 3, 4)}},
            "mean, q1, q2, q3 and q4 are confounded",
            ["ar.L1"],
        ),
    ],
)
def test_a_singular_design_names_what_is_confounded(keys, sentence, left):
    result = afim.check(afim.Model({"ar": [0.5]} | keys), rows=200)
    assert result.identifiable and not result.finite["identifiable"]
    assert sentence in result.finite["confounded"][0] and sentence in result.warnings[-1]
    assert [name for name, error in result.finite["standard_errors"].items() if error] == left


def test_what_is_too_large_says_so_and_keeps_the_asymptotic_figures():
    result = afim.check(afim.arma(0.5), 10**12)
    assert result.finite is None and result.standard_errors == pytest.approx([0.75**0.5 / 1e6])
    assert "was not computed" in result.to_dict()["notes"][0]


@pytest.mark.parametrize(
    ("model", "study", "what"),
    [
        (afim.arma(0.9), {}, "the AR part"),
        (afim.arma(seasonal={"period": 12, "ma": [-0.55]}), {}, "the seasonal MA part"),
    ],
)
def test_a_short_sample_is_warned_of_and_a_long_one_is_not(model, study, what):
    assert f"this sample is too short for {what}" in afim.check(model, 55, **study).warnings[-1]
    assert afim.check(model, 1000, **study).warnings == []


@pytest.mark.parametrize(
    ("missing", "rows", "n"),
    [
        ("7%", 100, 93),
        ("2.5%", 1000, 975),
        ("99.5%", 1000, 5),
        ("50%", 10**12, 10**12 // 2),
        (["3-9", "5-6", "8-12", 20], 30, 19),
        (["1-900000000"], 10**9, 10**8),
    ],
)
def test_gaps_are_counted_exactly(missing, rows, n):
    assert afim.check(afim.arma(0.5), rows=rows, missing=missing).n == n


@pytest.mark.parametrize("missing", ["7%", "33.3%", "99.5%"])
def test_n_is_what_the_sample_holds(missing):
    """In white noise, a mean's error is 1/√n."""
    result = afim.check(afim.arma(0), 144, missing=missing, mean=True)
    assert result.finite["standard_errors"]["mean"] == pytest.approx(1 / 12)


def test_the_smallest_effect_is_told_truly():
    model = afim.arma(0.5).replace(regressors={"mean": 0, "means_test": {"step": 25}})
    result = afim.check(model, rows=50, power=0.995)
    assert result.finite["large_sample"]["detectable"]["means_test"] == pytest.approx(2.344, abs=1e-3)
    assert f"with 99.5% power is {result.finite['detectable']['means_test']:.4g} for means_test" in str(
        result
    )
    assert afim.check(model, rows=50, power=0.01).finite["detectable"]["means_test"] == 0


def test_a_study_without_a_length_asks_for_one():
    assert "give --rows" in str(afim.check(afim.arma(0.5), step=25))
