"""Do the Wald intervals of `afim.fit` cover at 95%, and is the planned power the real one?

    python bench/intervals.py [STUDIES]

Each study is drawn by `afim.simulate` from a fixed seed, and fitted as a user would fit it.
"""

import sys
import warnings

import numpy as np

import afim

_SMOOTH = afim.simulate(afim.arma([1.9, -0.9025]), 240, seed=0)
_RANDOM = np.random.default_rng(0)
_TIMES, _ERRORS = np.cumsum(_RANDOM.exponential(18, 200)), _RANDOM.uniform(0.05, 0.09, 200)
_AIRLINE = afim.arma(ma=-0.43, seasonal={"period": 12, "ma": [-0.55]})
_DIFFERENCES = {"difference": 1, "seasonal_difference": 1}


def airline(y, **options):
    return afim.fit(y, (0, 1, 1), seasonal=(0, 1, 1, 12), **options)


STUDIES = {
    "airline, 72 rows": (
        _AIRLINE.replace(sample={"n": 72, "rows": 72, **_DIFFERENCES}),
        airline,
        ["ma.L1", "ma.S.L12"],
    ),
    "smooth input, 240 rows": (
        afim.arma(0.5, exog={"coefficients": [1, 0, 0], "ar": [1.9, -0.9025]}).replace(
            sample={"inputs": _SMOOTH, "mean": 0}
        ),
        lambda both: afim.fit(both[:, 0], (1, 0, 0), exog=both[:, 1], exog_lags=2),
        ["ar.L1", "exog.L0", "exog.L1"],
    ),
    "30% missing, 200 rows": (
        afim.arma(0.25).replace(sample={"rows": 200, "missing": "30%", "mean": 0.25}),
        lambda y: afim.fit(y, (1, 0, 0)),
        ["ar.L1"],
    ),
    "noisy light curve, 200 rows": (
        afim.carma(0.01, covariance=0.002).replace(
            sample={"times": _TIMES, "measurement_error": _ERRORS, "mean": 18}
        ),
        lambda y: afim.fit(
            {"time": _TIMES, "y": y, "sd": _ERRORS}, (1, 0), kind="carma", time="time", error="sd"
        ),
        ["ar.L1"],
    ),
}


def measure(model, estimate, names, count):
    planned, found, warned = afim.check(model), [], 0
    for seed in range(count):
        fit = estimate(afim.simulate(model, seed=seed))
        errors = dict(zip(fit.parameters, fit.standard_errors or (), strict=False))
        both = {name: (value, errors.get(name)) for name, value in fit.estimates.items()}
        found.append([[both[name][0], both[name][1] or np.inf] for name in names])
        warned += any("short for" in warning for warning in fit.warnings)
    for name, (estimates, errors) in zip(names, np.transpose(found, (1, 2, 0)), strict=True):
        covers = np.abs(estimates - planned.finite["values"][name]) <= 1.96 * errors
        warns = any("short for" in warning for warning in planned.warnings)
        yield (
            name,
            covers.mean(),
            planned.finite["power"][name],
            (np.abs(estimates) > 1.96 * errors).mean(),
            warns,
            warned / count,
        )


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    print(
        "| Study | Of | Covered | Planned power | Simulated | `check` warns | Fits that warn "
        "|\n|---|---|---|---|---|---|---|"
    )
    for title, study in STUDIES.items():
        for name, covered, planned, power, warns, warned in measure(
            *study, int(sys.argv[1]) if sys.argv[1:] else 1000
        ):
            print(
                f"| {title} | {name} | {covered:.1%} | {planned:.1%} | {power:.1%} | "
                f"{'yes' if warns else 'no'} | {warned:.0%} |",
                flush=True,
            )
