"""Impulse responses: python bench/responses.py [STUDIES]

First the CPU time of a large VAR's responses with standard errors, beside statsmodels'. Then the standard
errors of a VARMA and of a structural model, beside the standard deviation over STUDIES (400) simulated fits.
"""

import sys
import time

import numpy as np
from statsmodels.tsa.api import VAR

import afim

STUDIES = int(sys.argv[1]) if len(sys.argv) > 1 else 400
ROWS, STEPS = 1000, 4
SIMULATED = {
    "VARMA(1,1)": afim.arma(
        ar=[[[0.6, 0.2], [-0.1, 0.5]]], ma=[[[0.4, 0], [0.2, 0.3]]], covariance=[[1, 0.4], [0.4, 2]]
    ),
    "dynamic factor": afim.equations(
        ["y[t] = f[t] + e[t]", "z[t] = b*f[t] + v[t]", "f[t] = phi*f[t-1] + u[t]"],
        observed=["y", "z"],
        noise={"u": "q", "e": "r", "v": "s"},
        parameters={"b": 0.7, "phi": 0.7, "q": 1, "r": 1, "s": 0.5},
    ),
}


def cpu_seconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def as_array(by_name):
    return np.array([list(lists.values()) for lists in by_name.values()], dtype=float)


def large_var():
    fitted = VAR(np.random.default_rng(0).standard_normal((1000, 10))).fit(4, trend="n")
    covariance = (fitted.sigma_u + fitted.sigma_u.T) / 2

    def with_afim():
        model = afim.arma(ar=fitted.coefs, covariance=covariance)
        return afim.responses(model, 40, n=fitted.nobs).to_dict()

    ours, theirs = cpu_seconds(with_afim), cpu_seconds(lambda: fitted.irf(40).stderr(orth=True))
    print(f"VAR(4) of 10 series, 40 steps: afim {ours:.2f} s, statsmodels {theirs:.2f} s")


def against_simulation(name, model):
    planned, estimates = afim.responses(model, STEPS, n=ROWS), []
    for seed in range(STUDIES):
        fitted = afim.fit(afim.simulate(model, ROWS, seed=seed), model=model, mean=False, starts=1)
        result = afim.responses(fitted, STEPS)
        estimates.append([as_array(result.responses), as_array(result.variance_shares)])
    errors = as_array(planned.standard_errors), as_array(planned.variance_share_standard_errors)
    for what, error, deviation in zip(
        ("responses", "shares"), errors, np.std(estimates, axis=0), strict=True
    ):
        ratios = error[error > 1e-9] / deviation[error > 1e-9]
        print(f"{name}, {what}: standard error / simulated from {ratios.min():.2f} to {ratios.max():.2f}")


if __name__ == "__main__":
    large_var()
    if STUDIES:
        print(f"{STUDIES} studies of {ROWS} rows: chance alone gives ±{2 / (2 * STUDIES) ** 0.5:.2f}")
        for name, model in SIMULATED.items():
            against_simulation(name, model)
