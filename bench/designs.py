"""The time that `check` takes for the designs of tests/studies, and for 100,000 rows with an input.

Each time is the least CPU time of three runs, from the model file's text, after the imports. The whole result
adds the power of each test to the rank and the standard errors. Each long study runs in a new process, and
its memory is the peak of that whole process.

    python bench/designs.py
"""

import json
import resource
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import numpy as np

import afim
from afim.algebra.threads import single_blas_thread

STUDIES = Path(__file__).parents[1] / "tests" / "studies"
ROWS = 100_000
LONG = {
    "output-error, periodic input": ("output-error", {}),
    "output-error, listed input": ("output-error", {"u": {"values": None}}),
    "gradual-effect, step at 50%": ("gradual-effect", {"law": {"step": "50%"}}),
    "one-sinusoid, not identifiable": ("one-sinusoid", {}),
}


def least_seconds(work):
    times = []
    for _ in range(3):
        start = time.process_time()
        with single_blas_thread():
            work()
        times.append(time.process_time() - start)
    return min(times)


def rank_and_errors(text):
    result = afim.check(afim.loads(text))
    return result.study, result.parameter_covariance


def whole(text, **design):
    return afim.check(afim.loads(text), **design).to_dict()


def long_study(label):
    name, inputs = LONG[label]
    if "u" in inputs:
        inputs = {"u": {"values": np.random.default_rng(0).standard_normal(ROWS).round(3).tolist()}}
    keys = afim.load(STUDIES / f"{name}.toml").to_dict() | {"sample": {"rows": ROWS}}
    text = json.dumps(keys | ({"inputs": inputs} if inputs else {}))
    seconds = least_seconds(partial(whole, text))
    print(f"{label:32} {seconds:7.2f} s {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024:6.0f} MB")


def main():
    print(f"{'design':24} {'rank, s.e.':>12} {'whole':>12} {'10⁹ units':>12}")
    for path in sorted(STUDIES.glob("*.toml")):
        text = path.read_text()
        works = [partial(rank_and_errors, text), partial(whole, text), partial(whole, text, units=10**9)]
        print(f"{path.stem:24}", *(f"{least_seconds(work):10.3f} s" for work in works))
    print(f"\n{ROWS:,} rows", flush=True)
    for label in LONG:
        subprocess.run([sys.executable, __file__, label], check=True)


if __name__ == "__main__":
    long_study(sys.argv[1]) if sys.argv[1:] else main()
