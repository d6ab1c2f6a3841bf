"""Fits of model files beside statsmodels: python bench/state_space_fits.py [WORD]

Each side builds its model, and estimates the parameters and their standard errors from its own starting
values, which for afim are 1 for variances and loadings and 0.5 for a coefficient. Times are CPU times with
one BLAS thread. They are means over seeded samples, each of which is fitted once by each side in turn, until
ten seconds or 100 samples are used. `Starts` is afim's mean number of searches; statsmodels makes one.
`Likelihood` is the least of afim's log-likelihood less statsmodels', both by statsmodels' exact diffuse
filter. `Intervals` is the further time for the last sample's confidence intervals, at the shorter length.
WORD selects the models whose name holds it.
"""

import sys
import time
import tracemalloc
import warnings
from functools import partial

import numpy as np
from statsmodels.tsa.api import DynamicFactor, UnobservedComponents
from threadpoolctl import threadpool_limits

import afim

SECONDS, MOST_SAMPLES = 10, 100


def local_level(values):
    lines = ["y[t] = a[t] + e[t]", "a[t] = a[t-1] + u[t]"]
    return afim.equations(lines, observed="y", noise={name[1]: name for name in values}, parameters=values)


def structural(values, period=12):
    season = " + ".join(["s[t]", *(f"s[t-{lag}]" for lag in range(1, period))])
    lines = [
        "y[t] = a[t] + s[t] + e[t]",
        "a[t] = a[t-1] + b[t-1] + u[t]",
        "b[t] = b[t-1] + v[t]",
        f"{season} = w[t]",
    ]
    return afim.equations(lines, observed="y", noise={name[1]: name for name in values}, parameters=values)


def trigonometric(values):
    """A level, and a monthly season of six harmonics whose noises have one variance."""
    lines = ["y[t] = a[t] + e[t] + " + " + ".join(f"c{k}[t]" for k in range(1, 7)), "a[t] = a[t-1] + u[t]"]
    for k in range(1, 6):
        cos, sin = f"cos({k}*pi/6)", f"sin({k}*pi/6)"
        lines.append(f"c{k}[t] = {cos}*c{k}[t-1] + {sin}*d{k}[t-1] + w{k}[t]")
        lines.append(f"d{k}[t] = {cos}*d{k}[t-1] - {sin}*c{k}[t-1] + z{k}[t]")
    noise = {"e": "ve", "u": "vu", "w6": "vw"} | {
        f"{letter}{k}": "vw" for letter in "wz" for k in range(1, 6)
    }
    return afim.equations([*lines, "c6[t] = -c6[t-1] + w6[t]"], observed="y", noise=noise, parameters=values)


def with_autoregression(values):
    """A level, a monthly season and an AR(1)."""
    season = " + ".join(["s[t]", *(f"s[t-{lag}]" for lag in range(1, 12))])
    lines = [
        "y[t] = a[t] + s[t] + c[t]",
        "a[t] = a[t-1] + u[t]",
        f"{season} = w[t]",
        "c[t] = phi*c[t-1] + e[t]",
    ]
    return afim.equations(lines, observed="y", noise={"u": "vu", "w": "vw", "e": "ve"}, parameters=values)


def one_factor(values):
    series = range(len(values) // 2)
    lines = [f"y{k}[t] = a{k}*f[t] + e{k}[t]" for k in series] + ["f[t] = phi*f[t-1] + u[t]"]
    noise = {f"e{k}": f"v{k}" for k in series} | {"u": 1}
    return afim.equations(lines, observed=[f"y{k}" for k in series], noise=noise, parameters=values)


def factor_values(count):
    return (
        {f"a{k}": (5 + k % 10) / 10 for k in range(count)}
        | {f"v{k}": 0.5 for k in range(count)}
        | {"phi": 0.7}
    )


LEVEL = local_level, {"ve": 2, "vu": 0.3}, partial(UnobservedComponents, level="llevel")
MONTHLY = (
    structural,
    {"ve": 2, "vu": 0.5, "vv": 0.01, "vw": 0.1},
    partial(UnobservedComponents, level="lltrend", seasonal=12),
)
WITH_AUTOREGRESSION = (
    with_autoregression,
    {"vu": 0.1, "vw": 0.1, "ve": 2, "phi": 0.6},
    partial(UnobservedComponents, level="rwalk", seasonal=12, autoregressive=1),
)
FACTOR = partial(DynamicFactor, k_factors=1, factor_order=1)
# The model at given values, the true values, the peer, the share of values missing, and the shorter length.
CASES = {
    "local level": (*LEVEL, 0, 100),
    "local level with gaps": (*LEVEL, 0.1, 100),
    "monthly trend and season": (*MONTHLY, 0, 144),
    "monthly trend and season with gaps": (*MONTHLY, 0.1, 144),
    "monthly level and trigonometric season": (
        trigonometric,
        {"ve": 2, "vu": 0.5, "vw": 0.01},
        partial(UnobservedComponents, level="llevel", freq_seasonal=[{"period": 12}]),
        0,
        144,
    ),
    "monthly level, season and AR(1)": (*WITH_AUTOREGRESSION, 0, 144),
    "monthly level, season and AR(1) with gaps": (*WITH_AUTOREGRESSION, 0.1, 144),
    "one factor, 4 series with gaps": (one_factor, factor_values(4), FACTOR, 0.1, 100),
    "one factor, 10 series with gaps": (one_factor, factor_values(10), FACTOR, 0.1, 100),
}


def sample(name, rows, seed):
    build, values, _, missing, _ = CASES[name]
    y = np.array(afim.simulate(build(values), rows, seed=seed), float)
    y[np.random.default_rng(seed).uniform(size=y.shape) < missing] = np.nan
    return y


def by_afim(name, y):
    build, values, *_ = CASES[name]
    model = build({key: 0.5 if key == "phi" else 1 for key in values})
    fit = afim.fit(y, model=model, mean=False if build is one_factor else None)  # DynamicFactor has no mean
    assert fit.standard_errors
    return fit


def by_statsmodels(name, y):
    fit = CASES[name][2](y).fit(disp=False, maxiter=500)
    assert len(fit.bse)
    return fit


def cpu_time(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def peak_memory(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def measure(name, rows):
    """The mean times of afim and statsmodels, afim's peak memory, and the other cells of the table."""
    times, gains, starts = [], [], []
    while len(times) < 3 or (len(times) < MOST_SAMPLES and np.sum(times) < SECONDS):
        y = sample(name, rows, len(times))
        ours, fit = cpu_time(partial(by_afim, name, y))
        theirs, peer = cpu_time(partial(by_statsmodels, name, y))
        times.append((ours, theirs))
        starts.append(fit._search.starts)
        exact = CASES[name][2](y, **({} if y.size > rows else {"use_exact_diffuse": True}))
        gains.append(exact.loglike(np.array(list(fit.estimates.values()))) - exact.loglike(peer.params))
    intervals = (
        f"{1000 * cpu_time(lambda: fit.confidence_intervals)[0]:.0f} ms" if rows == CASES[name][-1] else ""
    )
    cells = f"{len(times)} | {np.mean(starts):.1f} | {min(gains):+.4f} | {intervals}"
    return *np.mean(times, axis=0), peak_memory(partial(by_afim, name, y)), cells


def main(word=""):
    for fit in by_afim, by_statsmodels:  # to load both libraries
        fit("local level with gaps", sample("local level with gaps", 50, 0))
    print(
        "| Model | Rows | afim | statsmodels | Ratio | Samples | Starts | Likelihood | Intervals | Memory | "
        "Growth of time, memory |"
    )
    print("|---" * 11 + "|")
    for name, (*_, shorter) in CASES.items():
        before = None
        for rows in (shorter, 10 * shorter) if word in name else ():
            ours, theirs, memory, cells = measure(name, rows)
            growth = f"{ours / before[0]:.1f}×, {memory / before[1]:.1f}×" if before else ""
            before = ours, memory
            print(
                f"| {name} | {rows:,} | {1000 * ours:.1f} ms | {1000 * theirs:.1f} ms | {ours / theirs:.2f} "
                f"| {cells} | {memory / 1e6:.1f} MB | {growth} |",
                flush=True,
            )


if __name__ == "__main__":
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):
        main(*sys.argv[1:])
