"""Short scripts: their length, their agreement with `native`, and their time beside the full scripts'.

python bench/short_scripts.py [--backends A,B] [--models N] [--repeats N]
"""

import argparse
import statistics
from collections import Counter

import afim
from afim.validation.benchmarks.published import paper_cases
from afim.validation.sweeps.random_models import random_model
from afim.validation.sweeps.shapes import read_shapes

SHAPES = read_shapes(["arma", "varma", "sarma", "armax", "varmax"])
TIMEOUT = 300


def agreement(session, count):
    statuses, lines, width = Counter(), 0, 0
    with afim.Session("native") as native:
        for index in range(count):
            model, _ = random_model(SHAPES[index % len(SHAPES)], 0, index)
            run = afim.compare(model, [native, session], style="short", timeout=TIMEOUT).runs[-1]
            statuses[run.status] += 1
            if run.status != "agree":
                print(f"  model {index}: {run.status}: {run.reason}", flush=True)
            text = (run.script or "").splitlines()
            lines, width = max(lines, sum(map(bool, text))), max([width, *map(len, text)])
    print(f"{session.backend}: {dict(statuses)}; at most {lines} lines of {width} characters", flush=True)


def timing(session, repeats):
    """The engine's own times for the matrix. They are means, since Maxima's clock counts hundredths of a
    second.
    """
    for case in paper_cases():
        seconds = {False: [], True: []}
        for _ in range(repeats):
            for short, times in seconds.items():
                times.append(session._run(case.model, "linear", "information", TIMEOUT, short=short).seconds)
        full, short = map(statistics.mean, seconds.values())
        print(
            f"{session.backend} {case.name}: full {full:.4f} s, short {short:.4f} s, ratio "
            f"{short / full:.2f}",
            flush=True,
        )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--backends", default="sympy,symengine,maxima,mathematica,octave")
    parser.add_argument("--models", type=int, help="default: 200, or 20 on Octave")
    parser.add_argument("--repeats", type=int, help="default: 30, or 2 on Octave")
    options = parser.parse_args()
    for backend in options.backends.split(","):
        models, repeats = (20, 2) if backend == "octave" else (200, 30)
        with afim.Session(backend) as session:
            if repeats := repeats if options.repeats is None else options.repeats:
                timing(session, repeats)
            if models := models if options.models is None else options.models:
                agreement(session, models)
