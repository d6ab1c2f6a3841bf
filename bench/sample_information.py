"""Which engines reproduce the exact information of each example study, and in what time.

    python bench/sample_information.py [--backends A,B] [--timeout S] [STUDY…]

Each engine works the matrix out from the equations and the design, one engine at a time, and it is compared
exactly with the native one. A study beyond an engine's limit or deadline is run again with fewer rows.
"""

import argparse
import time
import tomllib
from pathlib import Path

import afim

STUDIES = Path(__file__).parents[1] / "tests" / "studies"
SHORT_ROWS = 9


def outcome(session, model, timeout):
    """Whether the engine's matrix equals the native one (None if it gave none), and a text to print."""
    started = time.perf_counter()
    try:
        matrix = session.information(model, quantity="sample", timeout=timeout)
    except afim.AfimError as error:
        return None, str(error).partition("linear: ")[2].partition(";")[0][:110]
    seconds = time.perf_counter() - started
    same = matrix == afim.information(model, quantity="sample")
    return same, f"{'agrees' if same else 'DIFFERS'} in {seconds:.2f} s ({matrix.engine})"


def shortened(keys):
    """The study with few rows, and its events among them."""
    inputs = {name: {"step": 4} if "step" in rule else rule for name, rule in keys.get("inputs", {}).items()}
    return keys | {"sample": keys["sample"] | {"rows": SHORT_ROWS}} | ({"inputs": inputs} if inputs else {})


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("studies", nargs="*", default=sorted(path.stem for path in STUDIES.glob("*.toml")))
    parser.add_argument("--backends", default="sympy,symengine,maxima,mathematica,octave")
    parser.add_argument("--timeout", type=float, default=600)
    options = parser.parse_args()
    studies = {name: tomllib.loads((STUDIES / f"{name}.toml").read_text()) for name in options.studies}

    def report(name, backend, text):
        print(f"{name:<28} {backend:<12} {text}", flush=True)

    for name, keys in list(studies.items()):
        started = time.process_time()
        matrix = afim.information(afim.Model(keys), quantity="sample")
        kind = "exact" if matrix.exact else "not rational: certain digits, and no script"
        report(name, "native", f"{time.process_time() - started:.2f} s of CPU, {kind}")
        if not matrix.exact:
            del studies[name]

    differences = 0
    for backend in filter(None, options.backends.split(",")):
        with afim.Session(backend) as session:
            outcome(session, afim.Model({"ar": [0.5], "sample": {"rows": 2}}), options.timeout)  # starts it
            for name, keys in studies.items():
                same, text = outcome(session, afim.Model(keys), options.timeout)
                report(name, backend, text)
                if same is None and keys["sample"]["rows"] > SHORT_ROWS:
                    same, text = outcome(session, afim.Model(shortened(keys)), options.timeout)
                    report(f"{name}, {SHORT_ROWS} rows", backend, text)
                differences += same is False
    return int(differences > 0)


if __name__ == "__main__":
    raise SystemExit(main())
