"""afim may be called from several threads, and neither changes nor depends on process-wide settings."""

import json
import re
import sys
import threading
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest
from flint import ctx
from threadpoolctl import threadpool_info, threadpool_limits

import afim
from afim.algebra.threads import cached_property, single_blas_thread

EXAMPLES = Path(__file__).parents[1] / "examples"
NEARLY_COMMON_FACTOR = "ar = [[[0.5, 0.1], [0, 0.2]]]\nma = [[[-0.49, -0.1], [0, 0.6]]]"
EXPLOSIVE_EQUATION = """
kind = "equations"
observed = ["y"]
equations = ["y[t] = a*y[t-1] + 0.9*y[t-2] + e[t]"]
noise = { e = 1 }
parameters = { a = 0.7 }
"""
TIMEOUT = 60  # seconds after which a thread is taken to be deadlocked


def example(name):
    return afim.load(EXAMPLES / f"{name}.toml")


def large_var():
    """It has enough parameters for its information to be inverted in double precision."""
    coefficients = np.random.default_rng(1).integers(-9, 10, (6, 6)) / 100
    return afim.loads(f"ar = [{coefficients.tolist()}]")


def spectrum(name, weight):
    options = {"frequencies": ["pi/6"], "lags": [1], "bands": [(0, 1)], "partial_fractions": True}
    return afim.spectrum(example(name), weight=weight, digits=40, **options)


def fit(**options):
    return afim.fit(EXAMPLES / "series.csv", (1, 0, 1), **options)


CALLS = {
    "information": lambda: afim.information(example("cycle"), digits=300),
    "check": lambda: afim.check(example("cycle"), n=200),
    "check of a large model": lambda: afim.check(large_var(), n=200),
    "check of a common factor": lambda: afim.check(example("common-factor"), n=200),
    "spectrum": lambda: spectrum("cycle", "1/(3 + cos(w))"),
    "continuous spectrum": lambda: spectrum("carma", "1/(2 + w^2)"),
    "fit": fit,
    "check with logistic noise": lambda: afim.check(example("arma22"), n=200, density="logistic"),
    "check near a common factor": lambda: afim.check(afim.loads(NEARLY_COMMON_FACTOR), n=200),
    "penalised fit": lambda: fit(penalty="roughness"),
    "fit by moments": lambda: fit(method="mmm"),
}


def answer(name):
    """Without the last digits of floats, which depend on how many threads BLAS has."""
    return json.loads(CALLS[name]().to_json(), parse_float=lambda text: round(float(text), 10))


def blas_threads():
    return {info["filepath"]: info["num_threads"] for info in threadpool_info() if info["user_api"] == "blas"}


def run_in_threads(function, arguments):
    """Daemon threads are used, so that a deadlock fails the test and does not hang the run."""
    results = {}

    def run(argument):
        try:
            results[argument] = function(argument)
        except Exception as error:
            results[argument] = error

    threads = [threading.Thread(target=run, args=(argument,), daemon=True) for argument in arguments]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join(TIMEOUT)
        assert not thread.is_alive()
    return results


@pytest.fixture(scope="module")
def expected():
    return {name: answer(name) for name in CALLS}


@pytest.fixture
def frequent_switches():
    interval = sys.getswitchinterval()
    sys.setswitchinterval(1e-4)
    yield
    sys.setswitchinterval(interval)


def test_eight_threads_give_the_answers_of_one(expected, frequent_switches):
    names = list(CALLS)[:8]

    def calls(index):
        return {name: answer(name) for name in (names[index], "information", "fit")}

    with ctx.workprec(77), threadpool_limits(2, "blas"):
        before = ctx.prec, blas_threads(), list(warnings.filters)
        results = run_in_threads(calls, range(8))
        assert (ctx.prec, blas_threads(), warnings.filters) == before
    for index, answers in results.items():
        assert answers == {name: expected[name] for name in (names[index], "information", "fit")}


@pytest.mark.parametrize("name", CALLS)
def test_answers_do_not_depend_on_the_hosts_precision(expected, name):
    with ctx.workprec(4):
        assert answer(name) == expected[name]
        assert ctx.prec == 4


@pytest.mark.parametrize("keys", ["ar = [0.7, 0.9]", EXPLOSIVE_EQUATION])
def test_error_messages_do_not_depend_on_the_hosts_precision(keys):
    with ctx.workprec(4), pytest.raises(afim.ModelError, match=r"modulus 0\.734653"):
        afim.check(afim.loads(keys))


def test_no_module_uses_the_locking_cached_property():
    for path in Path(afim.__file__).parent.rglob("*.py"):
        text = path.read_text(encoding="utf-8")
        is_ours = re.search(r"from afim.algebra.threads import .*cached_property", text)
        assert "@cached_property" not in text or is_ours, path


def test_overlapping_blas_limits_restore_the_original_count():
    with threadpool_limits(2, "blas"):
        before = blas_threads()
        first, second = single_blas_thread(), single_blas_thread()
        first.__enter__()
        second.__enter__()
        first.__exit__(None, None, None)
        assert set(blas_threads().values()) <= {1}
        second.__exit__(None, None, None)
        assert blas_threads() == before


def test_two_instances_compute_a_cached_property_at_once():
    both_inside = threading.Barrier(2, timeout=10)

    class Instance:
        @cached_property
        def arrival(self):
            return both_inside.wait()

    with ThreadPoolExecutor(2) as pool:
        assert set(pool.map(lambda instance: instance.arrival, [Instance(), Instance()])) == {0, 1}
