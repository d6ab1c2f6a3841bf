"""Whether `afim.fit` reaches the greatest likelihood from starting values that are wrong by a factor of 100.

    python bench/maxima.py [MODELS [FIRST_SEED]]

Seeded structural, factor and cycle models take turns. Each parameter starts at 100 times or a hundredth of
its true value, and a coefficient that must stay below 1 at a hundredth. The peers are statsmodels' own fit,
and a dense search: statsmodels' likelihood at 256 quasi-random points, then local searches from the best 4
and from the true values. Their estimates are scored by a dense Gaussian formula, as are afim's.
"""

import sys
import time
import warnings
from collections import Counter

import numpy as np
import statsmodels.api as sm
from scipy import linalg, optimize, stats

import afim

KINDS = ("trend", "season", "factor", "cycle")
TOLERANCE = 1e-3
BOUNDED = ("phi", "r")
EQUATIONS = {
    "trend": ["y[t] = m[t] + e[t]", "m[t] = m[t-1] + b[t-1] + u[t]", "b[t] = b[t-1] + z[t]"],
    "season": [
        "y[t] = m[t] + s[t] + e[t]",
        "m[t] = m[t-1] + u[t]",
        "s[t] = -s[t-1] - s[t-2] - s[t-3] + z[t]",
    ],
    "factor": [*(f"y{k}[t] = l{k}*f[t] + e{k}[t]" for k in (1, 2, 3)), "f[t] = phi*f[t-1] + u[t]"],
    "cycle": [
        "y[t] = m[t] + c[t] + e[t]",
        "m[t] = m[t-1] + u[t]",
        "c[t] = r*cos(lam)*c[t-1] + r*sin(lam)*d[t-1] + z[t]",
        "d[t] = -r*sin(lam)*c[t-1] + r*cos(lam)*d[t-1] + w[t]",
    ],
}


def true_values(kind, random):
    """In the order of statsmodels' parameters."""
    if kind == "factor":
        values = {f"l{k}": random.choice([-1, 1]) * random.uniform(0.4, 1.5) for k in (1, 2, 3)}
        values |= {f"v{k}": 10 ** random.uniform(-1, 0.3) for k in (1, 2, 3)}
        return values | {"phi": random.uniform(-0.5, 0.95)}
    exponents = {"trend": (-4, -1), "season": (-2.5, -0.5), "cycle": (-0.7, 0.5)}[kind]
    values = {"ve": 1.0, "vu": 10 ** random.uniform(-2, 0), "vz": 10 ** random.uniform(*exponents)}
    cycle = {"lam": random.uniform(0.2, 2.5), "r": random.uniform(0.7, 0.97)}
    return values | (cycle if kind == "cycle" else {})


def model(kind, values):
    noise = {"e": "ve", "u": "vu", "z": "vz"} | ({"w": "vz"} if kind == "cycle" else {})
    if kind == "factor":
        noise = {"e1": "v1", "e2": "v2", "e3": "v3", "u": 1}
    keys = {"observed": ["y1", "y2", "y3"] if kind == "factor" else ["y"], "equations": EQUATIONS[kind]}
    parameters = {name: float(f"{value:.6g}") for name, value in values.items()}
    return afim.Model({"kind": "equations", "noise": noise, "parameters": parameters, **keys})


def covariance(kind, values, rows):
    """That of the stacked data if the diffuse states are 0, and the polynomial that removes those states."""
    lags = np.arange(rows)
    if kind == "factor":
        loadings, variances, (phi,) = np.split(np.array(values), [3, 6])
        common = np.kron(linalg.toeplitz(phi**lags) / (1 - phi**2), np.outer(loadings, loadings))
        return common + np.diag(np.tile(variances, rows)), [1]
    ve, vu, vz, *cycle = values
    total = ve * np.eye(rows) + vu * np.minimum.outer(lags, lags)
    if cycle:
        lam, r = cycle
        return total + vz / (1 - r**2) * linalg.toeplitz(r**lags * np.cos(lam * lags)), [1, -1]
    weights = np.tril(linalg.toeplitz(lags if kind == "trend" else np.resize([1, -1, 0, 0], rows)))
    return total + vz * weights @ weights.T, [1, -2, 1] if kind == "trend" else [1, 0, 0, 0, -1]


def dense_log_likelihood(kind, values, data):
    matrix, polynomial = covariance(kind, values, len(data))
    contrasts = linalg.convolution_matrix(polynomial, data.size, "valid")
    root = np.linalg.cholesky(contrasts @ matrix @ contrasts.T)
    whitened = linalg.solve_triangular(root, contrasts @ data.ravel(), lower=True)
    return -(whitened @ whitened + len(root) * np.log(2 * np.pi)) / 2 - np.log(np.diag(root)).sum()


def case(seed):
    """The kind of model, its true values, data from it, and the model at wrong starting values."""
    random, kind = np.random.default_rng(seed), KINDS[seed % len(KINDS)]
    values, rows = true_values(kind, random), int(random.choice([60, 100, 160]))
    matrix = covariance(kind, list(values.values()), rows)[0]
    data = (np.linalg.cholesky(matrix) @ random.standard_normal(len(matrix))).reshape(rows, -1)
    start = {n: v * (0.01 if n in BOUNDED else random.choice([0.01, 100])) for n, v in values.items()}
    return kind, values, data, model(kind, start)


def peer_estimates(kind, values, data):
    """statsmodels' estimate, then those of the dense search."""
    if kind == "factor":
        peer = sm.tsa.DynamicFactor(data, k_factors=1, factor_order=1)
    else:
        parts = {"cycle": True, "stochastic_cycle": True, "damped_cycle": True} if kind == "cycle" else {}
        parts |= {"seasonal": 4} if kind == "season" else {}
        peer = sm.tsa.UnobservedComponents(data, "lltrend" if kind == "trend" else "llevel", **parts)
    yield peer.fit(disp=False, maxiter=200, return_params=True)
    if kind == "cycle":  # statsmodels takes a damped cycle to be diffuse
        peer.ssm.initialization = sm.tsa.statespace.Initialization(3)
        peer.ssm.initialization.set(0, "approximate_diffuse")
        peer.ssm.initialization.set((1, 3), "stationary")
        peer.loglikelihood_burn = 1
    limits = {"v": (-20, 3), "l": (-3, 3), "lam": (0.01, 3.13), "r": (0.01, 0.999), "phi": (-0.99, 0.99)}
    bounds = np.array([limits.get(name) or limits[name[0]] for name in values])
    is_variance = np.array([name[0] == "v" for name in values])

    def parameters(point):
        return np.where(is_variance, np.exp(point), point)

    def loss(point):
        return -peer.loglike(parameters(point))

    low, high = np.where(is_variance, -8, bounds[:, 0]), bounds[:, 1]
    grid = low + (high - low) * stats.qmc.Sobol(len(values), seed=0).random(256)
    truth = np.array(list(values.values()))
    for start in (*sorted(grid, key=loss)[:4], np.where(is_variance, np.log(np.abs(truth)), truth)):
        yield parameters(optimize.minimize(loss, start, method="L-BFGS-B", bounds=bounds).x)


def compare(seed):
    """afim's fit, its CPU time, and its shortfalls from statsmodels and from the dense search."""
    kind, values, data, start = case(seed)
    began = time.process_time()
    fit = afim.fit(data, model=start, mean=False)
    seconds = time.process_time() - began
    reached = dense_log_likelihood(kind, [fit.estimates[name] for name in values], data)
    with warnings.catch_warnings(action="ignore"):
        peers = [dense_log_likelihood(kind, point, data) for point in peer_estimates(kind, values, data)]
    return fit, seconds, peers[0] - reached, max(peers[1:]) - reached


def main(count=200, first=0):
    totals = {kind: Counter() for kind in KINDS}
    for seed in range(first, first + count):
        fit, seconds, from_statsmodels, from_search = compare(seed)
        shortfall, kind = max(from_statsmodels, from_search), KINDS[seed % len(KINDS)]
        totals[kind].update(
            {
                "models": 1,
                "below, silently": int(shortfall > TOLERANCE and fit.converged),
                "not converged": int(not fit.converged),
                "above statsmodels": int(from_statsmodels < -TOLERANCE),
                "above the search": int(from_search < -TOLERANCE),
                "CPU ms": round(1000 * seconds),
            }
        )
        if shortfall > TOLERANCE or not fit.converged:
            print(f"seed {seed}, {kind}: {shortfall:.4f} below, converged: {fit.converged}", flush=True)
    for kind, counts in totals.items():
        print(kind, dict(counts))


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
