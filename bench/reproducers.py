"""How long `compare --reproducer` takes for each integrator that is known to be wrong.

python bench/reproducers.py [PYTHON]

With the path of a Python that has another SymPy, it first compares the two versions.
"""

import sys
import tempfile
import time
from pathlib import Path

import afim

EXAMPLES = Path(__file__).parents[1] / "examples"


def main() -> None:
    if len(sys.argv) > 1:
        backends = ["sympy", f"sympy@{sys.argv[1]}"]
        print(afim.compare(afim.load(EXAMPLES / "varma11.toml"), backends, "linear,soderstrom", strict=True))
    model = afim.arma("0.37", "0.21")
    for backend in ("maxima", "sympy", "octave"):
        with tempfile.TemporaryDirectory() as folder:
            started = time.monotonic()
            records = afim.compare(model, backend, "integral", reproducer=folder).reproducers
            seconds = time.monotonic() - started
        for record in records:
            line = "{engine}: {lines} lines, isolated {isolated}, {answer} instead of {expected}"
            print(f"{line.format(**record)}; {seconds:.0f} s with the comparison")
        if not records:
            print(f"{backend}: no run differed")


if __name__ == "__main__":
    main()
