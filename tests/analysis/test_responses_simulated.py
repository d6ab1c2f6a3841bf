"""The standard errors of responses and shares, against samples that are simulated and fitted without afim."""

import numpy as np

import afim

STUDIES, ROWS, STEPS = 1500, 600, 3
TOLERANCE = 0.08  # chance alone gives a relative error of 0.018 in each standard deviation


def simulate(ar, ma, impact):
    """y[t] = ar y[t-1] + e[t] + ma e[t-1], with e = impact times standard normals; by row and study."""
    noise = np.random.default_rng(3).standard_normal((ROWS + 50, STUDIES, 2)) @ impact.T
    series = np.zeros_like(noise)
    for t in range(1, len(noise)):
        series[t] = series[t - 1] @ ar.T + noise[t] + noise[t - 1] @ ma.T
    return series[50:]


def assert_agrees(model, ar, ma, impact):
    """`ar`, `ma` and `impact` are each study's estimates."""
    responses = [impact, (ar + ma) @ impact]
    while len(responses) <= STEPS:
        responses.append(ar @ responses[-1])
    variances = np.cumsum(np.square(responses), axis=0)
    result = afim.responses(model, STEPS, n=ROWS)
    for estimates, by_name in (
        (responses, result.standard_errors),
        (variances / variances.sum(axis=3, keepdims=True), result.variance_share_standard_errors),
    ):
        errors = np.array([list(lists.values()) for lists in by_name.values()]).T
        np.testing.assert_allclose(errors, np.std(estimates, axis=1), rtol=TOLERANCE, atol=1e-12)


def second_moments(first, second):
    return first.transpose(1, 2, 0) @ second.transpose(1, 0, 2) / len(first)


def test_a_varma():
    true_ar, true_ma = np.array([[0.6, 0.2], [-0.1, 0.5]]), np.array([[0.4, 0], [0.2, 0.3]])
    covariance = np.array([[1, 0.6], [0.6, 2]])
    series = simulate(true_ar, true_ma, np.linalg.cholesky(covariance))
    # One Gauss–Newton step from the true values is asymptotically efficient.
    residuals, regressors = np.zeros_like(series), np.zeros((STUDIES, 2, 8))
    normal_matrix, scores = np.zeros((STUDIES, 8, 8)), np.zeros((STUDIES, 8, 1))
    for t in range(1, ROWS):
        residuals[t] = series[t] - series[t - 1] @ true_ar.T - residuals[t - 1] @ true_ma.T
        regressors = -true_ma @ regressors
        regressors[:, 0, :4] += (lagged := np.hstack([series[t - 1], residuals[t - 1]]))
        regressors[:, 1, 4:] += lagged
        weighted = regressors.transpose(0, 2, 1) @ np.linalg.inv(covariance)
        normal_matrix += weighted @ regressors
        scores += weighted @ residuals[t, :, :, None]
    step = np.linalg.solve(normal_matrix, scores).reshape(STUDIES, 2, 4)
    impact = np.linalg.cholesky(second_moments(residuals[1:], residuals[1:]))
    model = afim.arma(ar=[true_ar], ma=[true_ma], covariance=covariance)
    assert_agrees(model, true_ar + step[..., :2], true_ma + step[..., 2:], impact)


def test_supply_and_demand_with_a_known_slope():
    model = afim.equations(
        [
            "q[t] = -0.5*p[t] + a*q[t-1] + b*p[t-1] + demand[t]",
            "p[t] = slope*q[t] + c*q[t-1] + d*p[t-1] + supply[t]",
        ],
        observed=["q", "p"],
        noise={"demand": "v", "supply": "w"},
        parameters={"slope": 0.8, "a": 0.6, "b": 0.1, "c": -0.1, "d": 0.7, "v": 1, "w": 2},
    )
    inverse, zero = np.linalg.inv([[1, 0.5], [-0.8, 1]]), np.zeros((2, 2))
    series = simulate(inverse @ [[0.6, 0.1], [-0.1, 0.7]], zero, inverse * np.sqrt([1, 2]))
    # The model is just identified, so maximum likelihood is indirect least squares.
    now, before = series[1:], series[:-1]
    ar = second_moments(now, before) @ np.linalg.inv(second_moments(before, before))
    covariance = second_moments(now, now) - ar @ second_moments(before, now)
    with_demand = covariance @ [1, 0.5]
    structure = np.tile([[1, 0.5], [0, 1.0]], (STUDIES, 1, 1))
    structure[:, 1, 0] = -with_demand[:, 1] / with_demand[:, 0]
    variances = np.einsum("sij,sjk,sik->si", structure, covariance, structure)
    assert_agrees(model, ar, zero, np.linalg.inv(structure) * np.sqrt(variances)[:, None])
