"""The Kalman filter, against dense formulas with the covariance matrix of the whole sample."""

from dataclasses import replace

import dense
import numpy as np
import pytest

from afim.algebra.stability import routh_parameters
from afim.errors import DataError
from afim.inference.dataset import Dataset, Unit
from afim.inference.design import Design
from afim.statespace import operators
from afim.statespace.continuous import ContinuousStateSpace
from afim.statespace.discrete import DiscreteStateSpace
from afim.statespace.gains import kalman_gains
from afim.statespace.prediction import forecast_steps
from afim.statespace.schedule import Schedule


def random_problem(random, rows):
    """A process with unobserved rows and extra noises; missing values, measurement errors and differences."""
    size, noises = random.integers(1, 4), random.integers(0, 2)
    ar = np.concatenate(
        [np.eye(size)[None], random.uniform(-0.4, 0.4, (random.integers(3), size, size)) / size]
    )
    ma = random.uniform(-0.5, 0.5, (random.integers(1, 4), size, size + noises)) / size
    ma[0] += np.eye(size, size + noises)
    root = random.normal(size=(size + noises,) * 2) + 3 * np.eye(size + noises)
    observed = tuple(sorted(random.choice(size, random.integers(1, size + 1), replace=False)))
    errors = np.zeros((rows, len(observed))) + random.integers(2) * random.uniform(size=(rows, 1))
    errors[random.uniform(size=errors.shape) < random.choice([0, 0.05, 0.3])] = np.inf
    differences = [(), (), (1,), (4,), (1, 4), (1, 1)][random.integers(6)]
    return DiscreteStateSpace(ar, ma, root @ root.T, observed), Schedule(errors, differences)


def dense_covariance(process, schedule, rows):
    sums = dense.summing(schedule.differences, rows, len(process.observed_rows))
    errors = np.pad(
        np.nan_to_num(schedule.measurement_variances, posinf=0),
        ((0, rows - len(schedule.measurement_variances)), (0, 0)),
    )
    return sums @ dense.covariance(
        process.ar, process.ma, process.covariance, rows, process.observed_rows
    ) @ sums.T + np.diag(errors.ravel())


@pytest.mark.parametrize("seed", range(24))
def test_the_likelihood_is_the_dense_one(seed):
    random = np.random.default_rng(seed)
    rows = random.integers(20, 110)
    process, schedule = random_problem(random, rows)
    contrasts = dense.contrasts(schedule.differences, schedule.measurement_variances < np.inf)
    data = random.normal(size=(*schedule.measurement_variances.shape, 2))
    flat = contrasts @ data.reshape(-1, 2)
    data[schedule.measurement_variances == np.inf] = np.nan

    determinants = []
    for model in (
        process,
        DiscreteStateSpace(process.ar[:1], process.ma[:1], process.covariance, process.observed),
    ):
        covariance = contrasts @ dense_covariance(model, schedule, rows) @ contrasts.T
        found = model.innovations(*schedule.difference_if_possible(data))
        assert found.whitened.T @ found.whitened == pytest.approx(
            flat.T @ np.linalg.solve(covariance, flat), rel=1e-6
        )
        determinants.append(found.log_determinant - np.linalg.slogdet(covariance)[1])
    # Another basis of the contrasts changes the determinant by a factor that does not depend on the model.
    assert determinants[0] == pytest.approx(determinants[1], abs=1e-6)
    assert schedule.differences or determinants[0] == pytest.approx(0, abs=1e-8)


def test_diffuse_states_give_the_likelihood_of_the_differences():
    process = DiscreteStateSpace(
        np.ones((1, 1, 1)), np.array([1, -0.4, 0, 0, -0.6, 0.24])[:, None, None], np.ones((1, 1))
    )
    schedule = Schedule.complete(500)._replace(differences=(1, 4))
    data = schedule.integrated(np.random.default_rng(0).normal(size=(500, 1, 1)))
    summed, differenced = (
        process.innovations(schedule, data),
        process.innovations(*schedule.difference_if_possible(data)),
    )
    assert summed.whitened == pytest.approx(differenced.whitened, abs=1e-7)
    assert summed.log_determinant == pytest.approx(differenced.log_determinant, abs=1e-7)


def test_the_steady_state_needs_no_more_gains():
    process = DiscreteStateSpace(
        np.array([1, -0.5])[:, None, None], np.array([1, 0.4])[:, None, None], np.ones((1, 1))
    )
    schedule = Schedule.complete(1_000_000)
    assert len(list(kalman_gains(process.system(schedule), schedule.measurement_variances))) < 10


def test_a_batch_agrees_with_its_single_models():
    ma = np.array([[1, 0.3], [1, -0.9]])[..., None, None]
    data = np.random.default_rng(1).normal(size=(200, 1, 2))
    schedule = Schedule(np.where(np.arange(200) % 17 == 3, np.inf, 0)[:, None], (1,))
    both = (
        DiscreteStateSpace(np.ones((2, 1, 1, 1)), ma, np.ones((2, 1, 1)))
        .innovations(schedule, data)
        .concentrate()
    )
    for k in range(2):
        alone = (
            DiscreteStateSpace(np.ones((1, 1, 1)), ma[k], np.ones((1, 1)))
            .innovations(schedule, data)
            .concentrate()
        )
        assert (both.log_likelihood[k], *both.coefficients[k]) == pytest.approx(
            (alone.log_likelihood, *alone.coefficients)
        )


@pytest.mark.parametrize("seed", range(100, 116))
def test_forecasts_are_the_dense_ones(seed):
    random, rows, steps = np.random.default_rng(seed), 45, 6
    process, schedule = random_problem(random, rows)
    series = len(process.observed_rows)
    y = random.normal(size=(rows, series))
    seen = np.pad(schedule.measurement_variances < np.inf, ((0, steps), (0, 0))).ravel()
    # The diffuse states are a regression, and the forecasts those of universal kriging.
    covariance, ahead = dense_covariance(process, schedule, rows + steps), slice(rows * series, None)
    starts = dense.summing(schedule.differences, rows + steps, series)[
        :, : schedule.differencing_degree * series
    ]
    system = np.block([[covariance[seen][:, seen], starts[seen]], [starts[seen].T, 0 * starts.T @ starts]])
    targets = np.vstack([covariance[seen][:, ahead], starts[ahead].T])
    weights = np.linalg.solve(system, targets)
    mean, errors = forecast_steps(process, schedule, y, None, steps)
    assert mean.ravel() == pytest.approx(y.ravel()[seen[: y.size]] @ weights[: seen.sum()], abs=1e-6)
    assert errors.ravel() ** 2 == pytest.approx(
        np.diag(covariance[ahead, ahead] - targets.T @ weights), rel=1e-6
    )


def test_a_season_that_was_never_seen_has_no_forecast():
    process = DiscreteStateSpace(np.ones((1, 1, 1)), np.array([1, 0.3])[:, None, None], np.ones((1, 1)))
    schedule = Schedule(np.where(np.arange(40) % 4 == 1, np.inf, 0)[:, None], (4,))
    assert np.isfinite(forecast_steps(process, schedule, np.ones((40, 1)), None, 1)).all()
    with pytest.raises(DataError, match="too much is missing"):
        forecast_steps(process, schedule, np.ones((40, 1)), None, 2)


@pytest.mark.parametrize("compiled", [False, True])
@pytest.mark.parametrize("even", [False, True])
def test_both_continuous_time_filters_agree_with_the_dense_formula(compiled, even):
    random, alpha, beta = np.random.default_rng(3), np.array([2, 4.5, 1.3, 1]), np.array([1, 0.4])
    gaps = np.full(150, 0.7) if even else random.exponential(size=150) + 0.05
    errors = np.where(random.uniform(size=150) < 0.1, np.inf, random.uniform(0, 0.01, 150))
    seen, data = errors < np.inf, random.normal(size=150)
    covariance = dense.continuous_covariance(alpha, beta, 1.7, (np.cumsum(gaps) - gaps)[seen])
    covariance += np.diag(errors[seen] + 0.002)
    routh = np.array(routh_parameters(alpha[::-1])) if compiled else None
    found = ContinuousStateSpace(alpha, beta, 1.7, 0.002, routh).innovations(
        Schedule(errors[:, None], time_steps=gaps), data[:, None, None]
    )
    assert found.whitened[:, 0] == pytest.approx(
        np.linalg.solve(np.linalg.cholesky(covariance), data[seen]), abs=1e-7
    )
    assert found.log_determinant == pytest.approx(np.linalg.slogdet(covariance)[1])


@pytest.mark.parametrize("seed", range(20))
def test_the_presample_likelihood_agrees_with_the_filter(seed):
    random = np.random.default_rng(seed)
    rows, period = random.integers(40, 300), random.choice([2, 7])
    factors = [
        operators.monic(
            operators.from_reflection_coefficients(random.uniform(-0.99, 0.99, (2, random.integers(most))))[
                ..., None, None
            ]
        )
        for most in (4, 5, 2, 3)
    ]
    spread = [operators.monic(factor[:, 1:], period) for factor in factors[2:]]
    ar, ma = (operators.product(*pair) for pair in zip(factors[:2], spread, strict=True))
    own = ((factors[1][..., 0, 0], 1), (factors[3][..., 0, 0], period))
    process = DiscreteStateSpace(ar, ma, np.full((2, 1, 1), 1.7), ma_factors=own)
    errors = np.where(
        (np.arange(rows) > 10) & (random.uniform(size=rows) < random.choice([0, 0.1])), np.inf, 0
    )
    data = random.normal(size=(rows, 1, 3))
    unit = Unit(
        Design(Schedule(errors[:, None], [(), (1,), (1, period)][seed % 3]), data[..., 1:]), data[..., 0]
    )
    assert unit.fast_cross_products(process).log_likelihood() == pytest.approx(
        unit.innovations(process).concentrate().log_likelihood, rel=1e-8
    )


@pytest.mark.parametrize("seed", range(18))
def test_scores_are_the_derivatives_of_the_likelihood(seed):
    random = np.random.default_rng(seed)
    process, schedule = random_problem(random, random.choice([30, 400]))
    data = random.normal(size=(1 + seed % 2, *schedule.measurement_variances.shape, 1 + seed % 3))
    dataset = Dataset([Unit(Design(schedule, unit[..., 1:]), unit[..., 0]) for unit in data])
    ar, ma, root = (random.normal(size=part.shape) for part in (process.ar, process.ma, process.covariance))
    ar[0] = 0
    steps = np.array([0, 1e-6, -1e-6])[:, None, None, None]
    models = replace(
        process,
        ar=process.ar + steps * ar,
        ma=process.ma + steps * ma,
        covariance=process.covariance + steps[:, 0] * (root + root.T),
    )
    by_scores, plain = (
        dataset.log_likelihood(models, None, scaled=seed % 4 < 2, nearby=nearby) for nearby in (True, False)
    )
    assert by_scores[0] == pytest.approx(plain[0], rel=1e-9)
    assert by_scores[1] - by_scores[2] == pytest.approx(plain[1] - plain[2], rel=1e-4)
