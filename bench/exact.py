"""CPU time of symbolic covariances against SymPy's, and of exact checks near afim's limits.

    python bench/exact.py [covariances | checks] [SECONDS]

afim's time for a covariance runs from the model to every entry in factors. SymPy starts from the finished
information matrix, and is stopped after SECONDS of CPU time (20 by default). It is timed by `Matrix.inv` and
by the inverse of a `DomainMatrix`, each followed by `factor`. It needs a POSIX system.
"""

import functools
import random
import signal
import sys
import time

import numpy  # noqa: F401  (imported before any clock starts)
import sympy
from sympy.core.cache import clear_cache

import afim


class OutOfTime(BaseException):
    pass


def cpu_seconds(work, limit=0):
    """The CPU time of `work()`, or None if it passes the limit."""

    def stop(*_):
        raise OutOfTime

    signal.signal(signal.SIGVTALRM, stop)
    signal.setitimer(signal.ITIMER_VIRTUAL, limit)
    started = time.process_time()
    try:
        work()
    except OutOfTime:
        return None
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
    return time.process_time() - started


def symbolic_arma(order):
    return afim.arma([f"a{k}" for k in range(order)], [f"b{k}" for k in range(order)])


def symbolic_var():
    names = {name: name for name in "abcdsrt"}
    return afim.arma([["a", "b"], ["c", "d"]], covariance=[["s", "r"], ["r", "t"]], parameters=names)


def signal_and_noise(dynamics):
    return afim.equations(
        ["y[t] = x[t] + e[t]", f"x[t] = {dynamics} + u[t]"],
        observed="y",
        noise={"e": "ve", "u": "vu"},
        parameters={"b": 0.6, "ve": 1, "vu": 1},
    )


def diagonal_var(series, lag):
    last = [[f"a{r}" if r == c else 0 for c in range(series)] for r in range(series)]
    zeros = [[0] * series] * series
    return afim.arma([zeros] * (lag - 1) + [last], parameters={f"a{r}": (15 + r) / 50 for r in range(series)})


def long_arma(p, q):
    source = random.Random(1)
    return afim.arma(
        *([source.randint(-9, 9) / 10000 + 0.3 * (k == n - 1) for k in range(n)] for n in (p, q))
    )


COVARIANCES = {"ARMA(3,3)": lambda: symbolic_arma(3), "bivariate VAR(1), symbolic Σ": symbolic_var}
CHECKS = {
    "symbolic ARMA(6,6)": lambda: symbolic_arma(6),
    "symbolic ARMA(20,20), without its singular set": lambda: symbolic_arma(20),
    "AR at lag 365, plus noise": lambda: signal_and_noise("b*x[t-365]"),
    "AR at lags 1 and 365, plus noise": lambda: signal_and_noise("0.2*x[t-1] + b*x[t-365]"),
    "diagonal VAR of 20 series at lag 52": lambda: diagonal_var(20, 52),
    "AR(1000)": lambda: long_arma(1000, 0),
    "ARMA(500,500)": lambda: long_arma(500, 500),
}


def factored_covariance(model):
    return afim.information(model, quantity="covariance").to_csv()


def by_matrix(matrix):
    return matrix.inv().applyfunc(sympy.factor)


def by_domain_matrix(matrix):
    return matrix.to_DM().to_field().inv().to_Matrix().applyfunc(sympy.factor)


def covariances(limit):
    factored_covariance(symbolic_arma(1))
    for name, make in COVARIANCES.items():
        seconds = min(cpu_seconds(functools.partial(factored_covariance, make())) for _ in range(3))
        print(f"{name}: afim {seconds:.3f} s", flush=True)
        information = afim.information(make()).to_sympy()
        for invert in (by_matrix, by_domain_matrix):
            clear_cache()
            peer = cpu_seconds(functools.partial(invert, information), limit)
            over, peer = ("", peer) if peer else ("over ", limit)
            print(
                f"  SymPy {invert.__name__}: {over}{peer:.2f} s, {over}{peer / seconds:.0f} times", flush=True
            )


def checks(_):
    str(afim.check(long_arma(40, 1)))
    for name, make in CHECKS.items():
        print(f"check, {name}: {cpu_seconds(lambda make=make: str(afim.check(make()))):.2f} s", flush=True)


if __name__ == "__main__":
    parts = [word for word in sys.argv[1:] if word.isalpha()] or ["covariances", "checks"]
    seconds_allowed = next((float(word) for word in sys.argv[1:] if not word.isalpha()), 20.0)
    for part in parts:
        {"covariances": covariances, "checks": checks}[part](seconds_allowed)
