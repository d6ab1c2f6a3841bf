"""Fits beside their peers: python bench/fits.py [SECONDS]

A time is the median of five runs, or one run if that takes over two seconds. R is stopped after SECONDS (60).
Each row also gives afim's log-likelihood less the peer's, so that speed is not bought with a worse optimum.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
from state_space_fits import one_factor, structural
from statsmodels.tsa.api import VARMAX, DynamicFactor, UnobservedComponents
from statsmodels.tsa.arima.model import ARIMA

import afim

PATIENCE = float(sys.argv[1]) if len(sys.argv) > 1 else 60
EXAMPLES = Path(__file__).parents[1] / "examples"
MONTHLY = EXAMPLES / "monthly.csv"
AIRLINE_IN_R = (
    "y <- read.csv(commandArgs(TRUE))[[2]]; arima(log(y), c(0, 1, 1), list(order = c(0, 1, 1), period = 12))"
)
# At a long period R's default start gives no finite likelihood, and its manual offers the other.
SEASONAL_IN_R = """
given <- commandArgs(TRUE); y <- scan(given[1], quiet = TRUE); period <- as.integer(given[2])
fit <- function(start) arima(y, c(1, 0, 1), list(order = c(1, 0, 1), period = period), SSinit = start)
taken <- system.time(f <- tryCatch(fit("Gardner1980"), error = function(e) fit("Rossignol2011")))
cat(taken[[3]], format(f$loglik, digits = 12))
"""


def timed(work):
    times = []
    while len(times) < 5 and not (times and times[0] > 2):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return statistics.median(times), result


def drawn(model, rows, missing):
    y = np.array(afim.simulate(model, rows, seed=1), float)
    y[np.random.default_rng(1).uniform(size=y.shape) < missing] = np.nan
    return y


def series(period, rows, missing=0.0):
    model = afim.arma(0.5, 0.3, seasonal={"period": period, "ar": [0.7], "ma": [-0.3]})
    return drawn(model, rows, missing).ravel()


def quietly(work):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        return timed(work)


def by_statsmodels(y, period):
    seconds, found = quietly(lambda: ARIMA(y, order=(1, 0, 1), seasonal_order=(1, 0, 1, period)).fit())
    return seconds, found.llf


def by_r(y, period):
    with tempfile.TemporaryDirectory() as folder:
        np.savetxt(path := Path(folder) / "y.txt", y)
        line = ["Rscript", "-e", SEASONAL_IN_R, path, str(period)]
        try:
            printed = subprocess.run(line, capture_output=True, timeout=PATIENCE, check=True).stdout
        except subprocess.TimeoutExpired:
            return PATIENCE, None
    return tuple(map(float, printed.split()))


def seasonal(period, rows, peers, missing=0.0):
    y = series(period, rows, missing)

    def work():
        fit = afim.fit(y, (1, 0, 1), seasonal=(1, 0, 1, period))
        assert fit.standard_errors
        return fit

    (seconds, found), whole = timed(work), timed(lambda: work().to_dict())[0]
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    cells = []
    for name, peer in peers.items():
        theirs, height = peer(y, period)
        if height is None:
            cells.append(f"{name} over {theirs:.0f} s")
        else:
            gain = found.log_likelihood - height
            cells.append(f"{name} {theirs:.2f} s, {theirs / seconds:.1f}× (likelihood {gain:+.3f})")
    gaps = f", {missing:.0%} missing" if missing else ""
    ours = f"{seconds:.2f} s, {peak:.0f} MB; {whole:.2f} s with intervals"
    print(f"| period {period}, {rows:,} rows{gaps} | {ours} | {'; '.join(cells)} |", flush=True)


def from_a_file(name, model, rows, missing, peer):
    """Both set out from the true values. The likelihoods are the peer's, whose constant may differ."""
    y = drawn(model, rows, missing)
    seconds, found = timed(lambda: afim.fit(y, model=model, mean=False))
    theirs, best = quietly(
        lambda: peer(y).fit(list(map(float, model.values.values())), disp=False, maxiter=500)
    )
    gain = best.model.loglike(np.array(list(found.estimates.values()))) - best.llf
    peer_row(f"{name}, {rows:,} rows, {missing:.0%} missing", seconds, theirs, gain)


def vector(rows, missing):
    y = drawn(afim.load(EXAMPLES / "varma11.toml"), rows, missing)
    seconds, found = timed(lambda: afim.fit(y, (1, 0, 1)))
    theirs, best = quietly(lambda: VARMAX(y, order=(1, 1)).fit(disp=False, maxiter=500))
    peer_row(
        f"VARMA(1,1), {rows:,} rows, {missing:.0%} missing", seconds, theirs, found.log_likelihood - best.llf
    )


def peer_row(name, ours, theirs, gain):
    peer = f"statsmodels {theirs:.2f} s, {theirs / ours:.1f}× (likelihood {gain:+.3f})"
    print(f"| {name} | {ours:.2f} s | {peer} |", flush=True)


def whole_process(*line):
    """With bytecode cached, as it is after an install."""
    with tempfile.TemporaryDirectory() as cache:
        environment = os.environ | {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": cache}

        def run():
            subprocess.run(line, capture_output=True, check=True, env=environment)

        run()
        return timed(run)[0]


def main():
    r = {"R": by_r} if shutil.which("Rscript") else {}
    print("| Fit | afim | Peers |\n|---|---|---|")
    seasonal(24, 2_000, {"statsmodels": by_statsmodels, **r})
    seasonal(24, 20_000, r)
    seasonal(24, 2_000, {"statsmodels": by_statsmodels, **r}, missing=0.01)
    seasonal(24, 2_000, {"statsmodels": by_statsmodels, **r}, missing=0.3)
    seasonal(168, 8_760, r)
    seasonal(168, 87_600, {})
    for period, rows, missing in (12, 600, 0), (12, 600, 0.1), (52, 520, 0):
        peer = partial(UnobservedComponents, level="lltrend", seasonal=period, use_exact_diffuse=True)
        model = structural({"ve": 1, "vu": 0.5, "vv": 0.01, "vw": 0.1}, period)
        from_a_file(f"trend and season of {period}", model, rows, missing, peer)
    factor_values = {f"a{k}": (5 + k) / 10 for k in range(6)} | {f"v{k}": 1 for k in range(6)} | {"phi": 0.7}
    for missing in 0, 0.1:
        peer = partial(DynamicFactor, k_factors=1, factor_order=1)
        from_a_file("one factor behind 6 series", one_factor(factor_values), 1_000, missing, peer)
        vector(1_000, missing)
    airline = ["fit", MONTHLY, "--log", "--order", "0,1,1", "--seasonal", "0,1,1,12"]
    ours = whole_process(Path(sys.executable).with_name("afim"), *airline)
    theirs = whole_process("Rscript", "-e", AIRLINE_IN_R, MONTHLY) if r else None
    peer = f"Rscript {theirs:.2f} s, {theirs / ours:.1f}×" if theirs else ""
    print(f"| airline model, whole process | {ours:.2f} s | {peer} |")


if __name__ == "__main__":
    main()
