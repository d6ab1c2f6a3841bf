"""The time of a fit of many short units, beside statsmodels' MixedLM on the same table.

Usage: python bench/units.py [UNITS]. Times are CPU seconds, from the table in memory to the standard errors.
"""

import sys
import time
import warnings

import numpy as np
import pandas as pd
from statsmodels.formula.api import mixedlm
from threadpoolctl import threadpool_limits

import afim

MODEL = afim.Model(
    {
        "kind": "equations",
        "observed": ["y"],
        "equations": ["y[t] = m + k + (slope + j)*time[t] + b*x[t] + e[t]"],
        "noise": {"e": "s"},
        "unit_effects": {"k": "vk", "j": "vj", "k,j": "c"},
        "parameters": {"m": 0, "slope": 0, "b": 0, "s": 1, "vk": 1, "vj": 1, "c": 0},
        "inputs": {"time": {"trend": 1}, "x": {"column": "x"}},
    }
)


def table(units, rows, kept):
    random = np.random.default_rng(0)
    wave, x = np.arange(1, rows + 1), random.normal(size=(units, rows))
    level, slope = random.normal([[[10]], [[1]]], [[[2]], [[0.3]]], (2, units, 1))
    y = level + slope * wave + x + random.normal(size=x.shape)
    columns = {
        "id": np.repeat(range(units), rows),
        "wave": np.tile(wave, units),
        "x": x.ravel(),
        "y": y.ravel(),
    }
    return pd.DataFrame(columns)[random.random(y.size) < kept]


def main(units=10_000):
    warnings.simplefilter("ignore")
    afim.fit(table(30, 10, 1), model=MODEL, unit="id", time="wave")  # imports
    for title, kept in (("complete", 1), ("10% of the rows absent", 0.9)):
        data = table(units, 10, kept)
        start = time.process_time()
        fit = afim.fit(data, model=MODEL, unit="id", time="wave")
        errors, fitted = fit.standard_errors, time.process_time()
        assert errors and fit.confidence_intervals
        with_intervals = time.process_time()
        peer = mixedlm("y ~ wave + x", data, groups="id", re_formula="~wave").fit(reml=False)
        assert peer.bse is not None
        print(
            f"{units:,} units of 10 rows, {title}: afim {fitted - start:.2f} s, and "
            f"{with_intervals - fitted:.2f} s for its intervals; MixedLM "
            f"{time.process_time() - with_intervals:.1f} s; afim's log-likelihood is higher by "
            f"{fit.log_likelihood - peer.llf:.1e}"
        )


if __name__ == "__main__":
    with threadpool_limits(1):
        main(*map(int, sys.argv[1:]))
